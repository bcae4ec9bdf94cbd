"""The sections on a population's table."""
