"""Plants: units that turn power and chemicals into other chemicals, in one mode at a time."""
