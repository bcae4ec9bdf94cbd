"""Howard's validation (his sections 4.2 to 4.4): simulate deaths from a known truth, and treat them as real ones."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.values import annuity_immediate, insurance
from oldest.datasets import attributes
from oldest.deaths.cohorts import assemble_cohorts
from oldest.exposure.infer import infer_exposure
from oldest.graduation.rates import graduate_by_age
from oldest.numerics.arrays import Floats, ratio
from oldest.numerics.whittaker import whittaker
from oldest.settings.base import LAST_GRADUATED_AGE
from oldest.settings.tables.graduation import GraduationSettings
from oldest.simulation import cases
from oldest.simulation.batches import run_batch
from oldest.simulation.binomial import as_triangles, simulate_cohorts, stable_population
from oldest.tables.howard_scale import improvement_scale

INTEREST = 0.04
# As in the paper's table of graduated rates.
GRADUATION = GraduationSettings(smoothness=300)

_GRADUATED = int((cases.AGES <= LAST_GRADUATED_AGE).sum())
_COORDS: dict[str, Any] = {
    "basis": ["actual", "simulated", "inferred", "graduated"],
    "age": cases.AGES[:_GRADUATED],
    "h": [1, 3, 10, 30, 100, 300, 1000, 3000, 10000],
    "measure": ["fit to raw", "smoothness", "fit to actual"],
    "scale_year": [1975, 1985, 1995, 2004],
    "scale_age": [95, 100, 105, 110],
}
_OUTPUTS = {
    "q": ("basis age", "q over all years, weighted by exposure"),
    "annuity": ("basis", "annuity at 95, in arrears, at 4%"),
    "insurance": ("basis", "insurance at 95, paid at the end of the year of death, at 4%"),
    "survivors": ("", "inferred over simulated survivors"),
    "trial": ("h measure", "trial of smoothness factors"),
    "improvement_error": ("scale_year scale_age", "estimated less actual improvement"),
}


def validate_scenarios(case: str, numbers: range, seed: int = 1) -> xr.Dataset:
    """Run the scenarios of a case such as "canada.flat.howard". Every method gets the same simulated deaths."""
    table, scale, method = case.split(".")
    batch = run_batch(f"{table}.{scale}", numbers, seed, partial(run_scenario, table, scale, method), _OUTPUTS, _COORDS)
    return batch.assign_attrs(attributes({"simulated": 1}, settings={"seed": seed}), case=case)


def simulate_case(
    table: str, scale: str, random: np.random.Generator, years: slice = cases.STUDIED
) -> tuple[Floats, Floats, xr.Dataset]:
    """Actual q(year, age) and the lives that were simulated, for those years; and the deaths, as triangles."""
    q = cases.actual_rates(table, scale, random)[None]
    start = stable_population(q[:, 0], cases.ENTRANTS[0], cases.GROWTH)
    simulated = simulate_cohorts(q, cases.ENTRANTS, start, random)
    triangles = as_triangles(simulated, {"sex": ["male"], "year": cases.YEARS[1:], "age": cases.AGES}, {"simulated": 1})
    return q[0, years], simulated.exposure[0, years], triangles


def run_scenario(table: str, scale: str, method: str, random: np.random.Generator) -> dict[str, Any]:
    q, lives, triangles = simulate_case(table, scale, random)
    exposure = infer_exposure(assemble_cohorts(triangles), method, draws=False, check_ages=False)
    deaths, inferred = exposure["deaths"].to_numpy()[0], exposure["exposure"].to_numpy()[0]

    died, exposed = deaths.sum(axis=0), inferred.sum(axis=0)
    actual = np.average(q, axis=0, weights=lives + 1e-9)  # defined even at an age that nobody reached
    raw = ratio(died, exposed)
    graduated = graduate_by_age(died[:_GRADUATED], exposed[:_GRADUATED], GRADUATION)
    rates = np.array([actual, ratio(died, lives.sum(axis=0)), raw, [*graduated, *raw[_GRADUATED:]]])
    annuity = annuity_immediate(np.nan_to_num(rates, nan=1.0), INTEREST)[:, 0]
    error = improvement_scale(deaths, inferred)[0] - cases.improvement(scale)[cases.STUDIED][1:, :-1]
    at = np.ix_(
        np.array(_COORDS["scale_year"]) - cases.YEARS[cases.STUDIED][1], np.array(_COORDS["scale_age"]) - cases.AGES[0]
    )
    return {
        "q": rates[:, :_GRADUATED],
        "annuity": annuity,
        "insurance": insurance(annuity, INTEREST),
        "survivors": exposure["survivors"].to_numpy().sum() / (lives - deaths)[-1, :-1].sum(),
        "trial": [_trial(raw[:_GRADUATED], exposed[:_GRADUATED], actual[:_GRADUATED], h) for h in _COORDS["h"]],
        "improvement_error": error[at],
    }


def _trial(raw: Floats, lives: Floats, actual: Floats, smoothness: float) -> list[float]:
    graduated, weights = whittaker(raw, lives, 3, smoothness), lives / lives.mean()
    return [
        np.nansum(weights * (graduated - raw) ** 2),
        (np.diff(graduated, 3) ** 2).sum(),
        (weights * (graduated - actual) ** 2).sum(),
    ]
