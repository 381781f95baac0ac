"""Turning weather into the output of solar arrays and wind turbines."""
