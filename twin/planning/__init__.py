"""Choosing investments: representative days, the matheuristic, the bound and studies.

Private: programs import from `twin` itself.
"""
