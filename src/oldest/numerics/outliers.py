"""The iterative search for outliers in an ARIMA series (Li, Hardy and Tan 3.3, after Chen and Liu)."""

from collections.abc import Sequence

import numpy as np

from oldest.numerics.arima import (
    ADDITIVE,
    INNOVATIONAL,
    LEVEL_SHIFT,
    TEMPORARY_CHANGE,
    Arima,
    Order,
    Outlier,
    fit_arima,
)
from oldest.numerics.arrays import Floats, ratio

# If several kinds fit equally well, the first is chosen. In a random walk, an innovation is the same as a level shift.
# In the last year, all four are the same.
KINDS = (ADDITIVE, LEVEL_SHIFT, TEMPORARY_CHANGE, INNOVATIONAL)


def most_outliers(series: Floats) -> int:
    """At most a fifth of the values can be outliers. More would mean that the model is wrong."""
    return int(np.isfinite(series).sum()) // 5


def find_outliers(series: Floats, order: Order, critical_value: float, *, decay: float) -> Arima:
    """Add the outlier with the largest t-value and refit, until none passes `critical_value`.

    After each addition the others are chosen afresh, since a neighbour can disguise an outlier's year or kind.
    """
    fit = fit_arima(series, order, decay=decay)

    def refit(outliers: Sequence[Outlier]) -> Arima:
        return fit_arima(series, order, sorted(outliers, key=lambda each: each[1]), decay=decay, start=fit.process)

    seen = set()
    while fit.outliers not in seen and len(fit.outliers) < most_outliers(series):
        seen.add(fit.outliers)
        found, t_value = _strongest(fit)
        if t_value <= critical_value:
            break
        fit = refit([*fit.outliers, found])
        for doubted in fit.outliers:
            others = [each for each in fit.outliers if each != doubted]
            rival, t_value = _strongest(refit(others))
            if t_value <= critical_value:
                fit = refit(others)
                continue
            # Each kind gets its own refit, since a large outlier of the wrong kind distorts the ARMA coefficients.
            for other in dict.fromkeys([*((kind, doubted[1]) for kind in KINDS), rival]):
                if other != doubted and (changed := refit([*others, other])).log_likelihood > fit.log_likelihood + 1e-6:
                    fit = changed
    return fit


def _strongest(fit: Arima) -> tuple[Outlier, float]:
    """The outlier that would have the largest t-value if it were added to the fit, and that value."""
    length = len(fit.series)
    taken = {position for _, position in (*fit.outliers, *fit.gaps)}
    candidates = [(kind, position) for kind in KINDS for position in range(1, length) if position not in taken]
    columns = fit.process.whiten(fit.process.effects(candidates, length))[0]
    columns = columns - fit.regressors @ np.linalg.lstsq(fit.regressors, columns)[0]
    norms, total = (columns**2).sum(axis=0), float(fit.residuals @ fit.residuals)
    if total <= 1e-20 * float(fit.series @ fit.series) or fit.freedom < 4:
        return candidates[0], 0.0
    explained = ratio((fit.residuals @ columns) ** 2, np.where(norms > 1e-9, norms, 0), 0.0)
    best = int(np.argmax(explained >= explained.max() * (1 - 1e-9)))
    # The t-value uses the variance that remains without the outlier, so that a large one cannot mask itself.
    left = max(total - explained[best], 1e-15 * total) / (fit.freedom - 1)
    return candidates[best], float(np.sqrt(explained[best] / left))
