"""Reading any table, however it was saved.

Private: programs import from `twin` itself.
"""
