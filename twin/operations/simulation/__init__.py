"""What really happens, hour by hour."""
