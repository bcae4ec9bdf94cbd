"""A population's table, published tables, and their values."""
