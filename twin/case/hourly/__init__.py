"""A case's hourly history: reading it, and cutting it into years."""
