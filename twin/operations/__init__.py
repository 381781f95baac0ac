"""Operating a design: simulator, forecasts, pacing, daily schedule and settlement.

Private: programs import from `twin` itself.
"""
