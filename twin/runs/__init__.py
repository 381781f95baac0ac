"""Reading and writing run folders.

Private: programs import from `twin` itself.
"""
