"""Howard's iteration (his section 2.5, steps 4 to 9)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.datasets import variable
from oldest.deaths.cohorts import final_age_index
from oldest.errors import OldestError
from oldest.exposure.rebuild import Inference, extinct_cells, from_age, rebuild_exposure
from oldest.notices import serious
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.numerics.whittaker import whittaker
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.tables.exposure import ExposureSettings, HowardSettings

_STARTING_COHORTS = 10
_LIVING_AGES = LAST_AGE - FIRST_AGE


@dataclass(frozen=True)
class Iteration:
    survivors: Floats
    q: Floats  # the surface from which the survivors were last estimated
    changes: list[float]
    totals: list[float]


def infer(cohorts: xr.Dataset, settings: ExposureSettings, official: xr.Dataset | None = None) -> Inference:
    results, warnings = [], []
    sexes, constants = cohorts["sex"].to_numpy(), settings.howard
    for sex, deaths, extinct in zip(sexes, from_age(cohorts, "deaths"), extinct_cells(cohorts), strict=True):
        try:
            results.append(iterate(deaths, extinct, constants))
        except OldestError as error:
            raise OldestError(f"for {sex}s, {error.cause}", remedy=error.remedy) from None
        if results[-1].q[-1, 0] <= constants.floor:
            warnings.append(
                serious(
                    "floor_reached",
                    f"{sex.capitalize()} mortality at 95 reaches the method's floor of {constants.floor}, so survivors "
                    "are understated and recent rates overstated. Lower `howard.floor`.",
                )
            )

    def padded(traces: list[list[float]]) -> Floats:
        longest = max(map(len, traces))
        return np.array([trace + [np.nan] * (longest - len(trace)) for trace in traces])

    details = {
        "change": variable(
            "sex iteration", padded([r.changes for r in results]), "sum of squared changes in survivors"
        ),
        "trial_survivors": variable("sex iteration", padded([r.totals for r in results]), "survivors after each pass"),
    }
    return Inference(np.array([result.survivors for result in results]), details, warnings)


def iterate(
    deaths: Floats, extinct: Flags, constants: HowardSettings, graduate: Callable[..., Floats] = whittaker
) -> Iteration:
    """Estimate the survivors from one sex's deaths(year, age 95-115). `graduate` can be swapped to compare solvers."""
    smoothed = deaths
    if constants.death_smoothness:
        smoothed = graduate(deaths, np.ones_like(deaths), (3, 3), (constants.death_smoothness,) * 2)
        smoothed = np.where(extinct, deaths, np.maximum(smoothed, 0))
    living, emphasis = ~extinct[-1], np.where(extinct, 1.0, constants.living_weight)
    q = np.broadcast_to(_starting_rates(deaths, constants, graduate), deaths.shape)
    survivors = living * estimate_survivors(smoothed, q, constants.recent_years)
    changes, totals = [], []
    for _ in range(constants.max_passes):
        exposure = rebuild_exposure(smoothed, survivors)
        log_q = np.log(np.maximum(ratio(smoothed, exposure, 1.0), constants.floor))
        log_q = graduate(log_q, exposure * emphasis, (2, 3), (constants.smoothness,) * 2)
        q = np.clip(np.exp(np.minimum(log_q, 0)), constants.floor, constants.ceiling)
        previous, survivors = survivors, living * estimate_survivors(smoothed, q, constants.recent_years)
        changes.append(float(((survivors - previous) ** 2).sum()))
        totals.append(float(survivors.sum()))
        if changes[-1] < constants.tolerance:
            return Iteration(survivors, q, changes, totals)
    settling = len(changes) < 2 or changes[-1] < changes[len(changes) // 2 - 1]
    raise OldestError(
        f"the survivors did not converge in {constants.max_passes} passes: the squared change is {changes[-1]:,.3g}, "
        f"and must fall below {constants.tolerance:g}",
        remedy="It is still falling, so raise `howard.max_passes`."
        if settling
        else "It is not falling. Raise `howard.smoothness`, end `years` before any shock, or try another `method`.",
    )


def estimate_survivors(deaths: Floats, q: Floats, recent_years: int) -> Floats:
    """Step 7: for each cohort, the survivors that fit its last deaths best in least squares, given q."""
    ages = deaths.shape[1]
    alive = np.ones(ages)  # lives at the start of the year reached so far, for each final survivor
    products, squares = np.zeros(ages), np.zeros(ages)
    for back in range(min(recent_years, len(deaths))):
        rate = q[-1 - back, : ages - back]
        alive[back:] /= 1 - rate
        expected = alive[back:] * rate
        products[back:] += expected * deaths[-1 - back, : ages - back]
        squares[back:] += expected**2
    return products / squares


def _starting_rates(deaths: Floats, constants: HowardSettings, graduate: Callable[..., Floats]) -> Floats:
    """Step 6: rates by age of the last cohorts to have reached 115."""
    past_115 = final_age_index(*deaths.shape) - _LIVING_AGES
    chosen = deaths * ((past_115 >= 0) & (past_115 < _STARTING_COHORTS))
    exposure = rebuild_exposure(chosen, np.zeros(deaths.shape[1])).sum(axis=0)
    if np.count_nonzero(exposure) < 4:
        raise OldestError(
            "the last cohorts to have died out have too few deaths to give starting rates",
            remedy="Use more years, or pool the population with another.",
        )
    rates = graduate(ratio(chosen.sum(axis=0), exposure, 0.0), exposure, 3, 500.0)
    return np.clip(rates, constants.floor, constants.ceiling)
