"""Operating a design: simulator, forecasts, daily schedule and settlement.

Private: programs import from `twin` itself.
"""
