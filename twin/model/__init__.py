"""The Pyomo blocks that planning and operations share, and the solver wrapper.

Private: programs import from `twin` itself.
"""
