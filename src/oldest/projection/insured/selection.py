"""Whether select mortality improves at the pace of ultimate (Li, Hardy and Tan 4.4).

theta is the log of select over ultimate mortality. Given a cell's total deaths, its select deaths are binomial. With
ample deaths, that fit is the paper's weighted least squares. With few, it needs no logarithm of zero.
"""

import numpy as np
import xarray as xr
from scipy.special import expit, ndtr

from oldest.datasets import attributes, variable
from oldest.experience.insured import ULTIMATE
from oldest.notices import serious
from oldest.numerics.arrays import Floats, ratio
from oldest.projection.insured.mix import at_one_mix

SIGNIFICANCE = 0.05


def compare_durations(insured: xr.Dataset) -> xr.Dataset:
    """For one sex: theta by duration and year, and the tests that it is constant. Empty without select durations."""
    durations = [str(each) for each in insured["duration"].to_numpy() if each != ULTIMATE]
    if not durations:
        return xr.Dataset(attrs=insured.attrs)
    lives = at_one_mix(insured).sum("smoker").transpose("duration", "year", "age")
    years = lives["year"].to_numpy()
    tests = [_one_duration(lives.sel(duration=each), lives.sel(duration=ULTIMATE), years) for each in durations]
    overall, yearly = (np.array(part) for part in zip(*tests, strict=True))
    theta, theta_se, trend, trend_se = overall.T
    p_value = 2 * ndtr(-np.abs(trend / trend_se))
    # With fifteen durations, one would be significant at 5% by chance more often than not.
    differs = p_value < SIGNIFICANCE / len(durations)
    warnings = []
    if differs.any():
        warnings.append(
            serious(
                "group_differs",
                f"Select {insured['sex'].item()} mortality at durations {', '.join(np.array(durations)[differs])} does "
                "not improve at the pace of ultimate. The insured scale holds only for the other durations.",
            )
        )
    dims = "duration year"
    return xr.Dataset(
        {
            "theta": variable("duration", theta, "log of select over ultimate mortality, all years"),
            "theta_se": variable("duration", theta_se, "standard error of theta"),
            "theta_trend": variable("duration", trend, "yearly change in theta"),
            "theta_trend_p": variable("duration", p_value, "p-value of the test that theta has no trend"),
            "needs_own_scale": variable(
                "duration", differs, "whether theta has a trend, at 5% with a Bonferroni correction"
            ),
            "yearly_theta": variable(dims, yearly[:, 0], "theta in each year"),
            "yearly_theta_se": variable(dims, yearly[:, 1], "standard error of theta in each year"),
            "yearly_theta_t": variable(
                dims, (yearly[:, 0] - theta[:, None]) / yearly[:, 1], "t-value against all years"
            ),
        },
        coords={"duration": durations, "year": years},
        attrs=attributes(insured.attrs, warnings=warnings),
    )


def _one_duration(select: xr.Dataset, ultimate: xr.Dataset, years: Floats) -> tuple[Floats, Floats]:
    """theta and its trend, each with its standard error; and theta and its standard error by year."""
    odds = ratio(select["exposure"], ultimate["exposure"], 0.0)
    total = np.where(odds > 0, select["deaths"] + ultimate["deaths"], 0)
    cells = np.array([np.where(odds > 0, select["deaths"], 0), total, np.log(np.where(odds > 0, odds, 1))])
    level, time = np.ones(odds.shape), np.broadcast_to((years - years.mean())[:, None], odds.shape)
    theta, _ = _logistic(cells, [level])
    trend, scatter = _logistic(cells, [level, time])
    yearly = np.array([_logistic(cells[:, year], [level[year]])[0][0] for year in range(len(years))]).T
    # This is the paper's scale parameter. It is at least 1, which is the binomial variation of the deaths.
    stretch = np.array([1, np.sqrt(max(scatter, 1))])
    return np.concatenate([theta[0] * stretch, trend[1] * stretch]), yearly * stretch[:, None]


def _logistic(cells: Floats, columns: list[Floats]) -> tuple[Floats, float]:
    """A row of estimate and standard error for each column, NaN if there is no maximum; and Pearson's dispersion."""
    used = cells[1] > 0
    (select, total, offset), design = cells[:, used], np.column_stack([column[used] for column in columns])
    estimate = np.zeros(len(columns))
    if 0 < select.sum() < total.sum() and np.linalg.matrix_rank(design) == len(columns):
        for _ in range(25):
            share = expit(np.clip(offset + design @ estimate, -30, 30))
            residual, variance = select - total * share, total * share * (1 - share)
            covariance = np.linalg.pinv(design.T * variance @ design)
            step = covariance @ design.T @ residual
            estimate += step / max(1.0, np.abs(design @ step).max())
            if np.abs(step).max() < 1e-9:
                scatter = (residual**2 / variance).sum() / max(len(total) - len(columns), 1)
                return np.column_stack([estimate, np.sqrt(np.diag(covariance))]), float(scatter)
    return np.full((len(columns), 2), np.nan), 1.0
