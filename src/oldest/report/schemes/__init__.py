"""The sections on a scheme."""
