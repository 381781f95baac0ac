"""The command line.

Private: programs import from `twin` itself.
"""
