"""Improvement scales and forecasts."""
