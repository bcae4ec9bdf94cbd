"""Misreported ages: the recorded deaths are the true ones, of which a share was moved to other ages."""
