"""What every reader of users' files shares: bytes and text, YAML, clocks, limits and the wording of faults.

Private: programs import from `twin` itself.
"""
