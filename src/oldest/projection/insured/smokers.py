"""Smokers' and non-smokers' mortality as a ratio to the aggregate, and its trend (Li, Hardy and Tan 4.5).

The ratio is Panjer and Tan's r(x) = 1 + l1 (105 - x)^l2 x^l3, and l1 may grow or fade at a steady rate.
"""

import numpy as np
import xarray as xr
from scipy.optimize import least_squares
from scipy.special import chdtrc, xlogy

from oldest.datasets import attributes, variable
from oldest.experience.insured import ULTIMATE
from oldest.notices import note, serious
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.projection.insured.mix import at_one_mix
from oldest.projection.insured.selection import SIGNIFICANCE
from oldest.settings.projection.insured import GROUPS

_END_AGE = 105
_FEWEST_DEATHS = 100
# The bounds of four parameters: the excess at the mean age of death, l2, l3 and the yearly growth.
_BOUNDS = [(-0.99, 20.0), (0.0, 30.0), (0.0, 30.0), (-0.2, 0.2)]


def compare_smokers(insured: xr.Dataset) -> xr.Dataset:
    """For one sex: each group's ratio, and the test that it is constant. Empty where no life is classified."""
    if not set(GROUPS) & set(insured["smoker"].to_numpy()):
        return xr.Dataset(attrs=insured.attrs)
    sex = insured["sex"].item()
    lives = insured.sel(duration=ULTIMATE).transpose("smoker", "year", "age")
    deaths, exposure = lives["deaths"].sum("smoker").to_numpy(), lives["exposure"].sum("smoker").to_numpy()
    groups = lives.reindex(smoker=list(GROUPS), fill_value=0)
    # The mix is held constant. Otherwise both ratios to the aggregate would rise as smokers become fewer.
    steady = at_one_mix(insured)["exposure"].sel(duration=ULTIMATE).sum("smoker").transpose("year", "age")
    parts, warnings = [], []
    for group in GROUPS:
        one = groups.sel(smoker=group)
        parts.append(
            _one_group(one, deaths, ratio(one["exposure"], steady, 0.0), one["exposure"].to_numpy() < exposure)
        )
        name = f"{sex} {group.replace('_', '-')}s"
        if parts[-1]["l1"].isnull():
            warnings.append(
                note(
                    "test_not_run",
                    f"No ratio could be fitted for {name}. The fit needs {_FEWEST_DEATHS} deaths in that group, and "
                    "as many among the other lives.",
                )
            )
        elif parts[-1]["ratio_growth_p"] < SIGNIFICANCE:
            warnings.append(
                serious(
                    "group_differs",
                    f"The mortality of {name} does not improve at the same pace as aggregate mortality. Use the scale "
                    f"`{group}`.",
                )
            )
    if (known := float(groups["exposure"].sum() / exposure.sum())) < 0.5:
        warnings.append(
            note(
                "unknown_smokers",
                f"Only {known:.0%} of the ultimate {sex} exposure has a smoker status. A trend in a ratio may be no "
                "more than a change in who is classified.",
            )
        )
    result = xr.concat(parts, "smoker", data_vars="all").assign_coords(smoker=list(GROUPS))
    return result.assign_attrs(attributes(insured.attrs, warnings=warnings))


def _one_group(group: xr.Dataset, total: Floats, share: Floats, has_others: Flags) -> xr.Dataset:
    """Fit one group's ratio r.

    The aggregate includes the group. So given a cell's `total` deaths, the group's are binomial, with probability r
    times `share`.
    """
    ages, years = group["age"].to_numpy(), group["year"].to_numpy()
    mixed = (share > 0) & has_others
    deaths, total = np.where(mixed, group["deaths"], 0), np.where(mixed, total, 0)
    rest = total - deaths
    inside, since = (ages > 0) & (ages < _END_AGE), (years - years[-1])[:, None]
    pivot = float(np.clip(ratio(total.sum(axis=0) @ ages, total.sum(), 50), 1, _END_AGE - 1))
    logs = np.log([np.where(inside, _END_AGE - ages, 1) / (_END_AGE - pivot), np.where(inside, ages, 1) / pivot])

    def excess(point: Floats) -> Floats:
        return np.asarray(point[0] * inside * np.exp(point[1:3] @ logs + point[3] * since))

    def residuals(point: Floats) -> Floats:
        mean = total * np.clip(share * (1 + excess(point)), 1e-9, 1 - 1e-9)
        halves = xlogy(deaths, ratio(deaths, mean, 1.0)) + xlogy(rest, ratio(rest, total - mean, 1.0))
        return np.asarray(np.sign(deaths - mean) * np.sqrt(2 * np.maximum(halves, 0)))[total > 0]

    def deviance(point: Floats) -> float:
        return float((residuals(point) ** 2).sum())

    def best(start: Floats) -> Floats:
        """Given three values to start from, the growth is held at 0."""
        held, bounds = np.zeros(4 - len(start)), np.transpose(_BOUNDS[: len(start)])
        found = least_squares(lambda free: residuals(np.append(free, held)), start, bounds=bounds, x_scale="jac")
        return np.append(found.x, held) if found.success else np.full(4, np.nan)

    fit, p_value = np.full(4, np.nan), np.nan
    if min(deaths.sum(), rest.sum()) >= _FEWEST_DEATHS:
        steady = best(np.array([min(0.5 * (deaths.sum() / (total * share).sum() - 1), 10), 1, 1]))
        if np.isfinite(steady).all() and np.isfinite(fit := best(steady)).all():
            scatter = max(deviance(fit) / max((total > 0).sum() - 4, 1), 1)
            p_value = chdtrc(1, max(deviance(steady) - deviance(fit), 0) / scatter)
    expected = total * share
    return xr.Dataset(
        {
            "l1": variable("", fit[0] / (_END_AGE - pivot) ** fit[1] / pivot ** fit[2], "l1 in the base year"),
            "l2": variable("", fit[1], "power of 105 - x in the ratio"),
            "l3": variable("", fit[2], "power of x in the ratio"),
            "ratio_growth": variable("", fit[3], "yearly growth in the log of l1"),
            "ratio_growth_p": variable("", p_value, "p-value of the test that l1 is constant"),
            "ratio": variable("age", 1 + excess(fit)[-1], "fitted ratio to aggregate mortality in the base year"),
            "ratio_raw": variable("age", ratio(deaths.sum(axis=0), expected.sum(axis=0)), "actual ratio, all years"),
            "ratio_fitted": variable(
                "age",
                ratio((expected * (1 + excess(fit))).sum(axis=0), expected.sum(axis=0)),
                "fitted ratio, all years",
            ),
            "yearly_ratio": variable("year", ratio(deaths.sum(axis=1), expected.sum(axis=1)), "actual ratio, all ages"),
        },
        coords={"age": ages, "year": years},
    )
