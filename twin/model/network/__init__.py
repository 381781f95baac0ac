"""The microgrid: what a circuit carries and loses, and the power flow of a model."""
