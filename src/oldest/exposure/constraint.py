"""Running a ratio method for each sex, scaled to an official total at 85+ or 90+ if the study asks."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from oldest.datasets import source_of, variable
from oldest.errors import OldestError
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.rebuild import Inference
from oldest.notices import serious
from oldest.numerics.arrays import Flags, Floats
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.exposure import ExposureSettings

# A ratio method takes one sex's deaths(year, age) and a correction factor. It returns those alive at the end of the
# last year.
RatioMethod = Callable[[Floats, float], Floats]

_LARGEST_FACTOR = 10.0


def infer_by_ratios(
    method: RatioMethod, years_back: int, cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None
) -> Inference:
    age = settings.constrain_from
    calendar = by_calendar_year(cohorts, (age or FIRST_AGE) - years_back)
    if age is None:
        return Inference(calendar.survivors(np.array([method(deaths, 1.0) for deaths in calendar.deaths])))
    if official is None:
        raise OldestError("`constrain_from` needs official counts", remedy="Name a population file in `official`.")
    if calendar.ages[0] >= age:
        raise OldestError(
            f"`constrain_from: {age}` needs deaths by single age from {age - 1}, and they start at {calendar.ages[0]}"
        )
    new_year, factors = int(calendar.years[-1]) + 1, []
    for sex, deaths in zip(cohorts["sex"].to_numpy(), calendar.deaths, strict=True):
        total = float(official["at_or_above"].reindex(sex=[sex], year=[new_year], age=[age]).item())
        if np.isnan(total):
            raise OldestError(
                f"there is no official count of {sex}s aged {age} and over on 1 January {new_year}",
                where=source_of(official),
                remedy=f"Its counts end in {int(official['year'][-1])}; `years` must end a year before a count.",
            )
        factors.append(_factor(partial(method, deaths), calendar.ages + 1 >= age, total, source_of(official)))
    alive = np.array([method(deaths, factor) for deaths, factor in zip(calendar.deaths, factors, strict=True)])
    warnings = [
        serious(
            "large_correction",
            f"{sex.capitalize()} survivors were scaled by {factor:.2f} to meet the official total at {age}+. So large "
            "a correction suggests an error in the total, or in the last years' deaths.",
        )
        for sex, factor in zip(cohorts["sex"].to_numpy(), factors, strict=True)
        if not 0.85 < factor < 1.2
    ]
    details = {"correction": variable("sex", factors, "factor that meets the official total")}
    return Inference(calendar.survivors(alive), details, warnings)


def _factor(alive: Callable[[float], Floats], counted: Flags, total: float, where: str) -> float:
    """Find the factor that meets the total. It needs a root search, since it feeds back through younger cohorts."""
    from scipy.optimize import brentq

    def excess(factor: float) -> float:
        return float(alive(factor) @ counted) - total

    if total <= 0 or excess(_LARGEST_FACTOR) < 0:
        raise OldestError(f"the official total of {total:,.0f} cannot be reconciled with the deaths", where=where)
    return float(brentq(excess, 0, _LARGEST_FACTOR, xtol=1e-10))
