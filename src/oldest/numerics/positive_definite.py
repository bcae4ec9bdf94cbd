"""Symmetric positive definite matrices."""

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.lapack import dpotri, dtrtri

from oldest.numerics.arrays import Floats


def inverse(matrix: Floats) -> Floats:
    """The inverse of the matrix, which is overwritten."""
    half = dpotri(cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False), lower=1, overwrite_c=1)[0]
    half[np.diag_indices_from(half)] /= 2
    return np.asarray(half.T + half)


def root_of_inverse(matrix: Floats) -> Floats:
    """R, such that the inverse is R' R."""
    return np.asarray(dtrtri(cholesky(matrix, lower=True, check_finite=False), lower=1)[0])
