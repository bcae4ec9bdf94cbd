"""Settings of the tests of a table and its data."""
