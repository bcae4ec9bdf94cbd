"""A smooth surface of rates by year and age."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from oldest.numerics.arrays import Floats
from oldest.numerics.penalised import Cells, PenalisedModel


def rate_surface(deaths: Floats, lives: Floats, smoothness: tuple[float, float], tolerance: float = 1e-8) -> Floats:
    """Howard's graduation of log q (orders 2 and 3), but fitted to the deaths, since a sparse cell's log is biased."""
    by_age = np.log((deaths.sum(axis=0) + 0.5) / (lives.sum(axis=0) + 1))
    cells = Cells(deaths.ravel(), lives.ravel(), np.ones(deaths.size), normal=False)
    model = _grid(deaths.shape).with_cells(cells, np.tile(by_age, len(deaths)))
    # Howard's weights average 1, while the likelihood's average the deaths in a cell, so the smoothness is rescaled.
    fit = model.solve(np.array(smoothness) * deaths.mean(), tolerance**2)
    return np.asarray(np.exp(np.clip(fit.log_rate, -10, 1)).reshape(deaths.shape))


@lru_cache(maxsize=8)
def _grid(shape: tuple[int, ...]) -> PenalisedModel:
    none = np.zeros(0)
    bases = [sparse.eye_array(length, format="csr") for length in shape]
    return PenalisedModel(Cells(none, none, none, normal=False), bases, (2, 3), none)
