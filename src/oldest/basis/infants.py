"""Converting between m and q. Deaths fall at mid-year, but infants die sooner, by Andreev and Kingkade's rule."""

from collections.abc import Sequence

import numpy as np

from oldest.numerics.arrays import Floats, Ints

MID_YEAR = 0.5

# As in HMD's Methods Protocol, version 6: up to each m0, the intercept and slope of a0.
_LINES = {
    "female": ((0.01724, 0.14903, -2.05527), (0.06891, 0.04667, 3.88089), (np.inf, 0.31411, 0.0)),
    "male": ((0.0230, 0.14929, -1.99545), (0.08307, 0.02832, 3.26021), (np.inf, 0.29915, 0.0)),
}
_PASSES = 4  # iterations to find m0 from q0; each gains two decimal places


def lived_by_m(m: Floats, sexes: Sequence[str], ages: Ints) -> Floats:
    """a(sex, ..., age): the part of the year of age that is lived by those who die in it."""
    lived = np.full(m.shape, MID_YEAR)
    if ages[0] == 0:
        for own, rates, sex in zip(lived, m[..., 0], sexes, strict=True):
            tops, intercepts, slopes = np.transpose(_LINES[sex])
            line = np.searchsorted(tops[:-1], rates, side="right")
            own[..., 0] = intercepts[line] + slopes[line] * rates
    return lived


def lived_by_q(q: Floats, sexes: Sequence[str], ages: Ints) -> Floats:
    lived = lived_by_m(q, sexes, ages)
    for _ in range(_PASSES):
        lived = lived_by_m(m_from_q(q, lived), sexes, ages)
    return lived


def q_from_m(m: Floats, lived: Floats) -> Floats:
    return np.asarray(m / (1 + (1 - lived) * m))


def m_from_q(q: Floats, lived: Floats) -> Floats:
    return np.asarray(q / (1 - (1 - lived) * q))
