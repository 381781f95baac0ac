"""The contents of `case.yaml`: its keys, the rules between them, and overrides."""
