"""The methods, scored on real deaths."""
