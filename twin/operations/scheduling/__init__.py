"""From a state and a forecast to setpoints."""
