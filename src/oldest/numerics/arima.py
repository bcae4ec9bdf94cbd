"""ARIMA with a trend and outliers, by exact Gaussian likelihood.

A yearly series is short, so its whole covariance matrix is factorised. That makes a random walk plain least squares,
and any order fast enough to refit in every draw of a bootstrap.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oldest.numerics.arrays import Floats

Order = tuple[int, int, int]
# An outlier is its kind and its position in the series.
Outlier = tuple[str, int]

ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE, INNOVATIONAL = "additive", "level_shift", "temporary_change", "innovational"

_MOST_CORRELATION = 0.99
_MEMORY = 2000


@dataclass(frozen=True)
class Process:
    """The noise about the trend: ARMA after `differences`, given by the partial correlations of its two polynomials."""

    differences: int
    ar_partial: Floats
    ma_partial: Floats
    decay: float

    @property
    def ar(self) -> Floats:
        return _polynomial(self.ar_partial)

    @property
    def ma(self) -> Floats:
        """The moving-average coefficients, with the sign convention x = e + ma e(-1)."""
        return -_polynomial(self.ma_partial)

    @property
    def at_boundary(self) -> bool:
        return bool((np.abs([*self.ar_partial, *self.ma_partial]) > _MOST_CORRELATION - 1e-4).any())

    @property
    def _is_white(self) -> bool:
        return not (len(self.ar_partial) or len(self.ma_partial))

    def shape(self, kind: str, length: int) -> Floats:
        """The effect of an outlier of size 1, from its own year on."""
        if kind != INNOVATIONAL:
            kept = {ADDITIVE: 0.0, LEVEL_SHIFT: 1.0, TEMPORARY_CHANGE: self.decay}[kind]
            return np.asarray(np.power(kept, np.arange(float(length))))
        effect = self._response(length)
        for _ in range(self.differences):
            effect = np.cumsum(effect)
        return effect

    def effects(self, outliers: Sequence[Outlier], length: int) -> Floats:
        """A column for each outlier, at size 1."""
        shapes = {kind: self.shape(kind, length) for kind in {kind for kind, _ in outliers}}
        columns = np.zeros((length, len(outliers)))
        for column, (kind, position) in enumerate(outliers):
            columns[position:, column] = shapes[kind][: length - position]
        return columns

    def trend(self, length: int) -> Floats:
        """The columns for slope and level, less those that differencing removes."""
        return np.column_stack([np.arange(float(length)), np.ones(length)])[:, : 2 - self.differences]

    def factor(self, length: int) -> Floats:
        """The lower triangle that makes `length` differenced values out of independent shocks."""
        if self._is_white:
            return np.eye(length)
        response = self._response(_MEMORY)
        covariance = np.correlate(np.append(response, np.zeros(length - 1)), response)
        lags = np.arange(length)
        return np.linalg.cholesky(covariance[np.abs(lags[:, None] - lags)])

    def whiten(self, columns: Floats) -> tuple[Floats, float]:
        """The independent shocks that give each column, and the log of the factor's determinant."""
        differenced = np.diff(columns, self.differences, axis=0)
        if self._is_white:
            return differenced, 0.0
        factor = self.factor(len(differenced))
        return np.linalg.solve(factor, differenced), float(np.log(np.diag(factor)).sum())

    def _response(self, length: int) -> Floats:
        impulse = np.eye(1, length)[0]
        if self._is_white:
            return np.asarray(impulse)
        from scipy.signal import lfilter  # slow to import, and a random walk does without

        return np.asarray(lfilter([1, *self.ma], [1, *-self.ar], impulse))


@dataclass(frozen=True)
class Arima:
    """A fitted ARIMA model. The coefficients are the trend's, then the `outliers`', then one for each missing value."""

    process: Process
    series: Floats  # with 0 where it is missing
    outliers: tuple[Outlier, ...]
    gaps: tuple[Outlier, ...]
    coefficients: Floats
    regressors: Floats  # whitened
    residuals: Floats
    log_likelihood: float

    @property
    def freedom(self) -> int:
        return len(self.residuals) - len(self.coefficients) - len(self.process.ar) - len(self.process.ma)

    @property
    def variance(self) -> float:
        return float(self.residuals @ self.residuals / self.freedom)

    @property
    def covariance(self) -> Floats:
        return np.asarray(self.variance * np.linalg.inv(self.regressors.T @ self.regressors))

    @property
    def sizes(self) -> Floats:
        return self.coefficients[self._of_outliers]

    @property
    def t_values(self) -> Floats:
        return np.asarray(self.sizes / np.sqrt(np.maximum(np.diag(self.covariance)[self._of_outliers], 1e-300)))

    @property
    def _of_outliers(self) -> slice:
        first = 2 - self.process.differences
        return slice(first, first + len(self.outliers))

    def underlying(self, horizon: int, random: np.random.Generator | None = None, *, known: bool = False) -> Floats:
        """The series without its gaps and temporary outliers, and `horizon` more values.

        These are the expected values, or a draw if `random` is given.

        A draw starts by drawing the variance and the coefficients, unless those are taken as `known`.
        """
        process, length = self.process, len(self.series)
        coefficients, shocks = self.coefficients, np.zeros(horizon)
        if random is not None:
            shocks = np.sqrt(self.variance) * random.standard_normal(horizon)
            if not known:
                inflation = np.sqrt(self.freedom / random.chisquare(self.freedom))
                shocks *= inflation
                root = np.linalg.cholesky(np.linalg.inv(self.regressors.T @ self.regressors)) * np.sqrt(self.variance)
                coefficients = coefficients + inflation * root @ random.standard_normal(len(coefficients))
        events = [*self.outliers, *self.gaps]
        design = np.column_stack([process.trend(length + horizon), process.effects(events, length + horizon)])
        noise = self.series - design[:length] @ coefficients
        past = process.whiten(noise)[0]
        ahead = process.factor(len(past) + horizon)[len(past) :] @ np.append(past, shocks)
        for order in range(process.differences - 1, -1, -1):
            ahead = np.diff(noise, order)[-1] + np.cumsum(ahead)
        lasting = [True] * (2 - process.differences) + [lasts(kind) for kind, _ in events]
        return np.asarray(np.append(noise, ahead) + design @ (coefficients * lasting))


def lasts(kind: str) -> bool:
    return kind in (LEVEL_SHIFT, INNOVATIONAL)


def fit_arima(
    series: Floats, order: Order, outliers: Sequence[Outlier] = (), *, decay: float, start: Process | None = None
) -> Arima:
    """Fit an ARIMA model. The series may have NaN inside it, but not at its ends.

    `start` is a fit of the same order to a similar series.
    """
    p, d, q = order
    gaps = tuple((ADDITIVE, int(position)) for position in np.flatnonzero(np.isnan(series)))
    values = np.nan_to_num(series)

    def given(partial: Floats) -> Arima:
        process = Process(d, partial[:p], partial[p:], decay)
        columns = [values, process.trend(len(values)), process.effects([*outliers, *gaps], len(values))]
        white, log_determinant = process.whiten(np.column_stack(columns))
        coefficients = np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
        residuals = white[:, 0] - white[:, 1:] @ coefficients
        count = len(residuals) - len(gaps)
        if gaps:  # a missing value is integrated out, not estimated
            log_determinant += np.linalg.slogdet(white[:, -len(gaps) :].T @ white[:, -len(gaps) :])[1] / 2
        height = (
            -count / 2 * (np.log(2 * np.pi * max(float(residuals @ residuals), 1e-300) / count) + 1) - log_determinant
        )
        return Arima(process, values, tuple(outliers), gaps, coefficients, white[:, 1:], residuals, float(height))

    if not p + q:
        return given(np.zeros(0))
    from scipy.optimize import minimize

    def depth(partial: Floats) -> float:
        try:
            return -given(partial).log_likelihood
        except np.linalg.LinAlgError:  # several roots at the unit circle
            return 1e10

    starts = [np.append(start.ar_partial, start.ma_partial)] if start else [np.zeros(p + q)]
    if q and not start:  # a moving average can give the likelihood several maxima
        starts += [np.append(ar * np.eye(1, p), ma * np.eye(1, q)) for ar in (-0.6, 0.6)[: p + 1] for ma in (-0.8, 0.8)]
    bounds = [(-_MOST_CORRELATION, _MOST_CORRELATION)] * (p + q)
    return given(min((minimize(depth, each, bounds=bounds) for each in starts), key=lambda found: found.fun).x)


def _polynomial(partial: Floats) -> Floats:
    """Durbin and Levinson's recursion: any partial correlations inside (-1, 1) give a stable polynomial."""
    coefficients = np.zeros(0)
    for value in partial:
        coefficients = np.append(coefficients - value * coefficients[::-1], value)
    return coefficients
