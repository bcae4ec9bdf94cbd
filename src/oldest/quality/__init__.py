"""Checks of a population's data."""
