"""Populations side by side, and beside their parent."""
