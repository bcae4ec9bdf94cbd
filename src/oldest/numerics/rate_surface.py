"""A smooth surface of rates by year and age."""

import numpy as np

from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.whittaker import whittaker


def rate_surface(deaths: Floats, lives: Floats, smoothness: tuple[float, float], tolerance: float = 1e-8) -> Floats:
    """Howard's graduation of log q (orders 2 and 3), but fitted to the deaths: the log of a thin cell is biased low."""
    by_age = (deaths.sum(axis=0) + 0.5) / (lives.sum(axis=0) + 1)
    log_q: Floats = np.broadcast_to(np.log(by_age), deaths.shape)
    for _ in range(100):
        expected = lives * np.exp(log_q)
        working = log_q + ratio(deaths - expected, expected, 0.0)
        previous, log_q = log_q, np.clip(whittaker(working, expected, (2, 3), smoothness), -10, 1)
        if np.abs(log_q - previous)[lives > 0].max() < tolerance:
            break
    return np.exp(log_q)
