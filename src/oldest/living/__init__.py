"""The number of the very old who are living, in past years and to come."""
