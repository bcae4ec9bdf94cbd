"""A population's scale, carried over to insured lives."""
