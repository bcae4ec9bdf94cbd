"""Howard's simulations: the method on known truths, and sampling intervals."""
