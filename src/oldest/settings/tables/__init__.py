"""Settings of a population's table."""
