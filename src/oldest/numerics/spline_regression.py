"""Weighted least squares on cubic B-splines, with no penalty: how Li, Hardy and Tan smooth a scale over age."""

import numpy as np
from scipy.interpolate import BSpline

from oldest.numerics.arrays import Floats, Ints


def age_smoother(ages: Ints, weights: Floats, knot_spacing: int) -> Floats:
    """The matrix that smooths values by age. Age 0 is unlike its neighbours, and is left as it is."""
    smoother = np.eye(len(ages))
    rest = np.flatnonzero(ages > 0)
    points, root = ages[rest].astype(float), np.sqrt(weights[rest] / weights[rest].max())
    # A short run of ages gets one polynomial, of a degree that still smooths it.
    degree = min(3, len(rest) // 4)
    breaks = np.linspace(points[0], points[-1], max(round((len(rest) - 1) / knot_spacing), 1) + 1)
    basis = BSpline.design_matrix(points, np.pad(breaks, degree, mode="edge"), degree).toarray()
    smoother[np.ix_(rest, rest)] = basis @ np.linalg.pinv(root[:, None] * basis) * root
    return smoother


def smooth_variance(ages: Ints, variances: Floats, knot_spacing: int) -> Floats:
    """Smooth the square roots of the variances, so that none goes negative and the largest do not dominate."""
    return np.asarray((age_smoother(ages, np.ones(len(ages)), knot_spacing) @ np.sqrt(variances)) ** 2)
