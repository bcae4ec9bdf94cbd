"""Convergence to a long-term rate of the user's own, and how far the data agree with it."""

import numpy as np
import xarray as xr

from oldest.basis.model_paths import best_logs, path_logs
from oldest.datasets import Variable, spans, variable
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Floats, Ints, smoothstep
from oldest.projection.factors import bounds
from oldest.settings.projection.age_period_cohort import CohortModelSettings

JUDGED_YEARS = 30


def rates_by_age(ages: Ints, chosen: CohortModelSettings) -> Floats:
    full, none = chosen.long_term_ages
    return np.asarray((chosen.long_term_rate or 0) * np.interp(ages, [full, max(none, full + 1)], [1, 0]))


def own_share(terms: Ints, chosen: CohortModelSettings) -> Floats:
    """The weight that the model's own improvement still has, at each term."""
    return 1 - smoothstep(terms, 0, chosen.convergence_years)


def converged(ahead: Floats, ages: Ints, chosen: CohortModelSettings) -> Floats:
    """Log m by (sex, term, age), with each year's change moved from the model's to the user's along a cubic."""
    kept = own_share(np.arange(1, ahead.shape[1]), chosen)[:, None]
    changes = kept * np.diff(ahead, axis=1) + (1 - kept) * np.log1p(-rates_by_age(ages, chosen))
    return np.asarray(np.concatenate([ahead[:, :1], changes], axis=1).cumsum(axis=1))


def agreement(scale: xr.Dataset, chosen: CohortModelSettings) -> tuple[dict[str, Variable], list[Notice]]:
    """Compare the user's rate with the past, and with what the unconverged `scale` gives after convergence."""
    ages, start = scale["age"].to_numpy(), chosen.convergence_years
    rate, found, warnings = rates_by_age(ages, chosen), [], []
    for sex in scale["sex"].to_numpy():
        one = scale.sel(sex=sex)
        later = one.assign_attrs(base_year=scale.attrs["base_year"] + start)
        best, paths = (
            -np.expm1(each(later, JUDGED_YEARS)[..., -1, :] / JUDGED_YEARS) for each in (best_logs, path_logs)
        )
        lower, upper = np.quantile(paths, bounds(chosen.interval), axis=0)
        past = -np.expm1(-one["log_factor"][0].to_numpy() / (scale.attrs["base_year"] - int(scale["year"][0])))
        found.append([past, best, lower, upper, (paths > rate).mean(axis=0)])
        if (outside := (rate < lower) | (rate > upper)).any():
            warnings.append(
                serious(
                    "long_term_rate",
                    f"For {sex}s at ages {spans(ages[outside])}, `long_term_rate` gives {rate[outside].mean():.2%} a "
                    f"year, outside the {100 * chosen.interval:g}% interval that the data give for the long term: "
                    f"{lower[outside].mean():.2%} to {upper[outside].mean():.2%}.",
                )
            )
    texts = {
        "past": "mean yearly fall in m over the years fitted",
        "model": f"the model's own mean yearly fall in m, in the {JUDGED_YEARS} years after convergence",
        "lower": "lower end of the interval for the model's own mean yearly fall in m",
        "upper": "upper end of the interval for the model's own mean yearly fall in m",
        "faster": "share of the model's own paths that then improve faster than the long-term rate",
    }
    shown = {
        f"long_term_{name}": variable("sex age", values, text)
        for (name, text), values in zip(texts.items(), np.swapaxes(found, 0, 1), strict=True)
    }
    return shown | {"long_term_rate": variable("age", rate, "the user's long-term yearly fall in m")}, warnings
