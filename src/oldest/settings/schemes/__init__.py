"""Settings of a scheme."""
