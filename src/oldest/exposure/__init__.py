"""Exposure from deaths alone, with one module for each method."""
