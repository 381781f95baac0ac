"""Validation, scenarios, risk and finance.

Private: programs import from `twin` itself.
"""
