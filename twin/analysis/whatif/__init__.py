"""What-if studies: the scenarios file, each scenario's inputs, the runs, and what they add up to.

Private: programs import from `twin` itself.
"""
