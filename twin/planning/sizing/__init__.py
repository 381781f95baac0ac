"""How many of each asset to build: Benders decomposition, with a year of operation as each subproblem."""
