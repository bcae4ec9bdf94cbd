"""Penalised likelihood for log death rates on a grid: what P-splines and Whittaker-Henderson share.

The log rates are a basis times coefficients, whose differences are penalised along each axis. Every matrix is
banded, so the cost is linear in the length of the longer axis.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import reduce
from math import comb, log, pi
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import eigvals_banded
from scipy.linalg.lapack import dpbtrf, dpbtrs

from oldest.errors import OldestError
from oldest.numerics.arrays import Floats
from oldest.numerics.banded import inverse_band
from oldest.numerics.deviance import poisson_deviance
from oldest.numerics.whittaker import penalty_band

_MOST_STEPS = 200
_HIGHEST_LOG_RATE = 50.0


@dataclass(frozen=True)
class Cells:
    """Flat arrays. With `normal`, log crude rates are fitted by least squares, weighted by deaths."""

    deaths: Floats
    exposure: Floats
    weights: Floats
    normal: bool

    def at(self, log_rate: Floats) -> tuple[float, Floats, Floats]:
        """The deviance, and each cell's score and information."""
        if self.normal:
            information = self.weights * self.deaths
            dying = information > 0
            gap = np.log(np.where(dying, self.deaths, 1) / np.where(dying, self.exposure, 1)) - log_rate
            return float(information @ gap**2), information * gap, information
        expected = self.exposure * np.exp(np.clip(log_rate, -10 * _HIGHEST_LOG_RATE, _HIGHEST_LOG_RATE))
        deviance = float(self.weights @ poisson_deviance(self.deaths, expected))
        return deviance, self.weights * (self.deaths - expected), self.weights * expected


@dataclass(frozen=True)
class Solution:
    smoothness: Floats
    coefficients: Floats
    log_rate: Floats
    deviance: float
    penalty: float
    information: Floats
    factor: Floats  # the Cholesky factor of the information plus the penalty


class PenalisedModel:
    """`bases` has a sparse matrix for each axis, with equally many adjacent entries in every row."""

    def __init__(self, cells: Cells, bases: Sequence[Any], orders: Sequence[int], start: Floats) -> None:
        self.cells, self.orders = cells, orders
        self.shape = tuple(basis.shape[1] for basis in bases)
        self.basis = sparse.csr_array(reduce(lambda left, right: sparse.kron(left, right, format="csr"), bases))
        self._transposed = self.basis.T.tocsr()
        axes = range(len(bases))
        penalties = [penalty_band(self.shape, orders, [float(axis == each) for each in axes]) for axis in axes]
        self._products, self._depth = _products(self.basis, len(penalties[0]))
        self._penalties = [np.asfortranarray(np.pad(p, ((0, self._depth - len(p)), (0, 0)))) for p in penalties]
        spectra = [_spectrum(length, order) for length, order in zip(self.shape, orders, strict=True)]
        eigenvalues = np.array([each.ravel() for each in np.meshgrid(*spectra, indexing="ij")])
        self._eigenvalues = eigenvalues[:, eigenvalues.any(axis=0)]
        self._start = start
        self._last: Floats | None = None

    def with_cells(self, cells: Cells, start: Floats) -> "PenalisedModel":
        """This model for other cells. It reuses the bases and penalties, which take longer to make than a small fit."""
        other = copy(self)
        other.cells, other._start, other._last = cells, start, None
        return other

    def solve(self, smoothness: Floats, tolerance: float = 1e-18) -> Solution:
        """Newton's method from the last solution, until a step would gain less than `tolerance` in deviance."""
        penalty = sum(factor * band for factor, band in zip(smoothness, self._penalties, strict=True))
        if self._last is None:
            _, score, information = self.cells.at(self._start)
            working = self._transposed @ (score + information * self._start)
            self._last = dpbtrs(self._factor(information, penalty), working, lower=1)[0]
        coefficients, best, step, gain = self._last, np.inf, np.zeros_like(self._last), np.inf
        for _ in range(_MOST_STEPS):
            log_rate = self.basis @ coefficients
            deviance, score, information = self.cells.at(log_rate)
            roughness, gradients = self._roughness(coefficients)
            value = deviance + float(smoothness @ roughness)
            if value > best + 1e-7 * (1 + best):
                step = step / 2
                coefficients = coefficients - step
                continue
            factor = self._factor(information, penalty)
            slope = self._transposed @ score - smoothness @ gradients
            best, step = value, dpbtrs(factor, slope, lower=1)[0]
            before, gain = gain, float(step @ slope)
            # With a vast smoothness, rounding stops the gain from falling any further.
            if gain < tolerance or before / 4 < gain < 1e-9:
                self._last = coefficients
                return Solution(smoothness, coefficients, log_rate, deviance, value - deviance, information, factor)
            coefficients = coefficients + step
        raise OldestError("the graduation does not converge", remedy="Use more smoothness, or only ages with deaths.")

    def variances(self, fit: Solution) -> Floats:
        """The variance of each cell's log rate."""
        return np.asarray(self._products.T @ _both_halves(fit.factor).ravel("F"))

    def reml(self, fit: Solution) -> float:
        """Minus the log of the marginal likelihood, by Laplace's approximation, apart from a constant."""
        free = len(fit.coefficients) - self._eigenvalues.shape[1]
        volume = 2 * np.log(fit.factor[0]).sum() - np.log(fit.smoothness @ self._eigenvalues).sum()
        return float(fit.deviance + fit.penalty + volume - free * log(2 * pi)) / 2

    def reml_slope(self, fit: Solution) -> Floats:
        """The derivative of `reml` in the log of each axis's smoothness."""
        inverse = _both_halves(fit.factor).ravel("F")
        roughness, gradients = self._roughness(fit.coefficients)
        slope = roughness + [inverse @ band.ravel("F") for band in self._penalties]
        slope -= self._eigenvalues @ (1 / (fit.smoothness @ self._eigenvalues))
        if not self.cells.normal:  # the Poisson information moves with the fit
            leverage = (self._products.T @ inverse) * fit.information
            slope -= leverage @ (self.basis @ dpbtrs(fit.factor, gradients.T, lower=1)[0])
        return np.asarray(fit.smoothness * slope / 2)

    def _factor(self, information: Floats, penalty: Any) -> Floats:
        band = (self._products @ information).reshape((self._depth, -1), order="F") + penalty
        factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            raise OldestError(
                "the graduation has no single solution in floating point",
                remedy="Choose a smoothness that is neither tiny nor vast, or a lower order.",
            )
        return np.asarray(factor)

    def _roughness(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """For each axis, the sum of squared differences, and half its gradient. Differencing first loses no digits."""
        grid = coefficients.reshape(self.shape)
        sums, gradients = np.zeros(grid.ndim), np.zeros((grid.ndim, *self.shape))
        for axis, order in enumerate(self.orders):
            differences = np.diff(grid.swapaxes(0, axis), order, axis=0)
            sums[axis] = (differences**2).sum()
            gradient = gradients[axis].swapaxes(0, axis)
            for k in range(order + 1):
                gradient[k : k + len(differences)] += (-1) ** (order - k) * comb(order, k) * differences
        return sums, gradients.reshape(grid.ndim, -1)


def _products(basis: Any, least_depth: int) -> tuple[Any, int]:
    """The sparse matrix that takes the cells' weights to the band of B'WB, and that band's depth."""
    cells, length = basis.shape
    basis.sort_indices()
    columns, values = basis.indices.reshape(cells, -1).astype(np.int64), basis.data.reshape(cells, -1)
    lower, upper = np.triu_indices(columns.shape[1])
    offsets = columns[:, upper] - columns[:, lower]
    depth = max(least_depth, int(offsets.max()) + 1)
    entries = (values[:, lower] * values[:, upper]).ravel(), (offsets + depth * columns[:, lower]).ravel()
    return sparse.csc_array((*entries, np.arange(cells + 1) * len(lower)), shape=(depth * length, cells)), depth


def _both_halves(factor: Floats) -> Floats:
    """The inverse's band with its off-diagonals doubled, so that a dot product with another band is a trace."""
    inverse = 2 * inverse_band(factor)
    inverse[0] /= 2
    return inverse


def _spectrum(length: int, order: int) -> Floats:
    """Eigenvalues of D'D for the differences D: those of DD', which has none at zero, and `order` exact zeros."""
    rank = length - order
    band = [[(-1.0) ** k * comb(2 * order, order + k)] * rank for k in range(min(order + 1, rank))]
    return np.concatenate([np.zeros(order), np.maximum(eigvals_banded(band, lower=True), 1e-15)])
