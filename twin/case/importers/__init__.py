"""From the files that markets and weather services publish to a case's tables.

Private: programs import from `twin` itself.
"""
