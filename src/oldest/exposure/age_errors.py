"""Cohorts with corrected ages, and the error in that correction, from which later stages draw."""

from dataclasses import dataclass, fields

import numpy as np
import xarray as xr

from oldest.datasets import packed, unpacked
from oldest.exposure.calendar import grouped_share, in_triangles, spread_share
from oldest.mortality_model.ages.correction import corrected_deaths, correction_errors
from oldest.mortality_model.ages.fit import AgeFit
from oldest.mortality_model.constants import TURN_YEARS, YOUNGEST
from oldest.numerics.arrays import Floats, ratio, smoothstep
from oldest.numerics.seeds import generator
from oldest.settings.base import FIRST_AGE, LAST_AGE

_DRAWS = 500
_MANY = (20, 40)  # an empty triangle is increasingly taken as missing as its age's usual deaths rise over this range
_TREND_YEARS = 10
_CARRIER = "age_errors"


def fit_ages(cohorts: xr.Dataset, youngest: int = YOUNGEST) -> AgeFit:
    """Fit misreported ages to all the years, from age `youngest` or from the cohorts' first age if that is higher."""
    ages = cohorts["age"].to_numpy()
    ages = ages[ages >= youngest]
    parts, odd = in_triangles(cohorts, ages[0]), grouped_share(cohorts, ages[0])
    for part in parts:
        never = ~part.any(axis=1, keepdims=True)
        usual = np.nanmedian(np.where((part == 0) & ~never, np.nan, part), axis=1, keepdims=True)
        odd = np.maximum(odd, np.maximum(smoothstep(usual, *_MANY), never) * (part == 0) * (ages < FIRST_AGE))
    # A calendar year's cell holds deaths of the next age too.
    spread = spread_share(cohorts, ages[0])[..., np.minimum(np.arange(len(ages)) + 1, len(ages) - 1)]
    return AgeFit(tuple(cohorts["sex"].to_numpy().tolist()), ages, parts[0] + parts[1], odd, spread)


def pattern_draws(fit: AgeFit) -> Floats:
    return fit.posterior.draws(_DRAWS, generator(0, "patterns of misreporting"))


def with_ages_corrected(cohorts: xr.Dataset, fit: AgeFit) -> xr.Dataset:
    """The cohorts with corrected ages, from the fit's first age. They carry the errors that `AgeErrors` reads."""
    cohorts = cohorts.sel(age=fit.ages)
    before, deaths = in_triangles(cohorts, fit.ages[0])[0], corrected_deaths(fit)
    # A cell keeps its recorded split between the triangles, unless it had almost no deaths.
    before = deaths * (before + 0.05) / (fit.recorded + 0.1)
    before[..., -1] = deaths[..., -1]
    next_lower, lower = cohorts["next_lower"].to_numpy().copy(), cohorts["lower"].to_numpy().copy()
    next_lower[..., 1:] = (deaths - before)[..., :-1]
    lower[:, 1:] = next_lower[:, :-1]
    # The first calendar year is not modelled, and takes the second's correction.
    lower[:, 0, 1:] *= ratio(fit.true.deaths[:, 0, -len(fit.ages) :], fit.expected[:, 0], 1.0)[:, :-1]
    values = {"deaths": lower + before, "lower": lower, "next_lower": next_lower}
    for part in ("observed", "modelled"):
        values[part] = values["deaths"] * ratio(cohorts[part], cohorts["deaths"], 0.0)
    corrected = cohorts.assign({name: cohorts[name].copy(data=each) for name, each in values.items()})

    errors = correction_errors(fit, pattern_draws(fit))
    dims = {"scores": "draw component", "survivors": "component sex age"}
    variables = {
        name: (dims.get(name, "component sex year age").split(), each.astype("f4")) for name, each in errors.items()
    }
    variables["recorded"] = (["sex", "year", "age"], fit.recorded)
    carried = xr.Dataset(variables, coords={"sex": cohorts["sex"].to_numpy()})
    return corrected.assign(
        {_CARRIER: packed(carried, "the error in the correction of ages, and the deaths before it")}
    )


@dataclass(frozen=True)
class AgeErrors:
    """The error in a correction of ages.

    Cells are by calendar year and age on 1 January, and end at the same year and age as the model's.

    Each component is a change in logs. The same draw has the same pattern of misreporting in every result.
    """

    scores: Floats  # (draw, component)
    hazard: Floats  # (component, sex, year, age)
    deaths: Floats
    survivors: Floats  # (component, sex, age): those who outlive the last year
    recorded: Floats  # (sex, year, age): the deaths themselves, at the ages recorded

    @classmethod
    def of(cls, source: xr.Dataset) -> "AgeErrors | None":
        """Read the errors from corrected cohorts, or from the exposure that was made from them."""
        if _CARRIER not in source:
            return None
        stored = unpacked(source[_CARRIER]).sel(sex=source["sex"].to_numpy())
        return cls(*(stored[each.name].to_numpy().astype(float) for each in fields(cls)))

    def draws(self, components: Floats, count: int) -> Floats:
        """Combine the components into `count` draws. The first axis changes from component to draw."""
        return np.tensordot(self.scores[:count], components, 1)

    def hazard_ahead(self, years: int, horizon: int) -> Floats:
        """The error in the log hazard for the last `years` of data, and `horizon` more in which its trend decays."""
        back = min(_TREND_YEARS, self.hazard.shape[2] - 1)
        trend = (self.hazard[:, :, -1:] - self.hazard[:, :, [-1 - back]]) / back
        ahead = -TURN_YEARS * np.expm1(-np.arange(1, horizon + 1)[:, None] / TURN_YEARS)
        return np.concatenate([self.hazard[:, :, -years:], self.hazard[:, :, -1:] + trend * ahead], axis=2)


def by_birthday(cells: Floats, years: int) -> Floats:
    """Convert a smooth quantity from age on 1 January to age at birthday, for the last `years` and ages from 95."""
    from_94 = np.maximum(np.arange(FIRST_AGE - 1, LAST_AGE + 1) - LAST_AGE + cells.shape[-1] - 1, 0)
    cells = cells[..., -years:, :][..., from_94]
    return np.asarray((cells[..., :-1] + cells[..., 1:]) / 2)


def corrected_to_store(cohorts: xr.Dataset) -> dict[str, xr.Variable]:
    """The variables that an exposure keeps from corrected cohorts, since the file's triangles no longer match it."""
    old = cohorts.sel(age=slice(FIRST_AGE, None))
    return {name: old[name].variable for name in (_CARRIER, "lower", "next_lower")}
