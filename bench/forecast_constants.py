"""Choose the forecast's constants: on all seven countries, without each, and on the years before each cut.

    python -m bench.forecast_constants FOLDER [all]    # holds europe/ and hmd-stats/; `all` is the first choice alone

The constants are those whose forecasts have the least continuous ranked probability score, weighted by deaths. Every
search starts from the same round figures, and is held lightly to them. Writes forecast_constants.json beside this file,
for bench.forecast_accuracy. Takes some minutes.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.stats import norm

from bench.forecast_cases import CUTS, FIRST_YEAR, HORIZON, LAST_YEAR, SEVEN, experience
from oldest.mortality_model.design import Design, cohort_places
from oldest.mortality_model.long_range import LongRange, expected_log_rates, long_range_terms
from oldest.mortality_model.surface_fit import USUAL_STRAY
from oldest.mortality_model.terms import Grid
from oldest.settings.base import SEXES

CHOSEN = Path(__file__).with_suffix(".json")
AGES = (60, 90)
START = {
    "shock": 0.02,
    "trend": 0.004,
    "cohort": 0.003,
    "persistence": 0.9,
    "span": 16.0,
    "cohort_fade": 0.025,
    "steady": 0.5,
    "common": 0.007,
    "common_fade": 0.015,
    "lasting": 0.01,
    "men": 0.003,
    "gap": 0.08,
    "gap_years": 12.0,
}
PULL, NUDGE, STEPS = 0.0003, 0.15, (0.6, 0.5, 0.3, 0.15)


def moved(logs):
    """The starting constants, each times a factor; for the persistence, the factor is on its years of memory."""
    factors = dict(zip(START, np.exp(logs), strict=True))
    values = {name: START[name] * factor for name, factor in factors.items()}
    values["persistence"] = START["persistence"] ** (1 / factors["persistence"])
    return {name: float(f"{value:.3g}") for name, value in values.items()}


def rows_at(design, sex, year, age):
    """For future cells: their rows of the design, and the variance that the future adds."""
    rows, added = np.zeros((len(sex), len(design.term))), 0
    for place, (term, (j, i, k)) in enumerate(zip(design.terms, design.products, strict=True)):
        time = cohort_places(design.grid)[year, age] if term.by_cohort else year
        by_sex, by_age = term.by_sex[sex], term.by_age[age]
        rows[:, design.term == place] = by_sex[:, i] * term.course.seen[time][:, j] * by_age[:, k]
        added += np.prod([(each**2).sum(axis=1) for each in (by_sex, by_age, term.course.unseen[time])], axis=0)
    return rows, added


def forecasts(constants, counts, cuts, last):
    """Error in ln m, log of its sd, and weight, at every third age and second year. Ample deaths need one step."""
    found = []
    for cut in cuts:
        grid = Grid(2, cut - FIRST_YEAR + 1, *AGES, min(HORIZON, last - cut))
        terms = long_range_terms(grid, SEXES, replace(LongRange(), **constants))
        del terms["brief_trend"]  # slight, until a population's own deaths swell it
        design = Design(grid, list(terms.values()))
        ahead = np.arange(grid.years + 1, grid.years + grid.horizon, 2)
        cells = tuple(each.ravel() for each in np.meshgrid([0, 1], ahead, np.arange(0, len(grid.ages), 3)))
        (rows, added), expected = rows_at(design, *cells), expected_log_rates(grid, SEXES)
        for deaths, exposure in counts:
            beyond, noise = np.log(deaths / exposure)[:, : expected.shape[1]] - expected, 1 / deaths + USUAL_STRAY**2
            weight = 1 / noise[:, : grid.years]
            factor = cholesky(design.normal(weight) + np.eye(len(design.term)), lower=True, check_finite=False)
            weights = cho_solve((factor, True), design.project(weight * beyond[:, : grid.years]), check_finite=False)
            variance = (solve_triangular(factor, rows.T, lower=True, check_finite=False) ** 2).sum(axis=0)
            spread = np.log(variance + added + noise[cells]) / 2
            found.append([beyond[cells] - rows @ weights, spread, deaths[cells] / deaths[cells].sum()])
    return np.hstack(found)


def choose(countries, cuts=CUTS, last=LAST_YEAR):
    cells = {"year": slice(FIRST_YEAR, last), "age": slice(*AGES)}
    counts = [[experience(name)[each].sel(cells).to_numpy() for each in ("deaths", "exposure")] for name in countries]
    logs = np.zeros(len(START))
    for longest in STEPS:
        here = forecasts(moved(logs), counts, cuts, last)
        nudged = [forecasts(moved(logs + NUDGE * each), counts, cuts, last) for each in np.eye(len(logs))]
        slopes = np.stack([(each - here)[:2] / NUDGE for each in nudged], axis=-1)
        logs += minimize(score, 0 * logs, (logs, here, slopes), bounds=[(-longest, longest)] * len(logs)).x
    return moved(logs)


def score(step, logs, here, slopes):
    """After a step, with each forecast taken as linear in it."""
    error, spread = here[:2] + slopes @ step
    z = error / np.exp(spread)
    ranked = np.exp(spread) * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    return 100 * (np.average(ranked, weights=here[2]) + PULL * ((logs + step) ** 2).sum())


def main():
    chosen = {"all": choose(SEVEN)}
    print(chosen["all"], flush=True)
    if "all" not in sys.argv[2:]:
        chosen |= {name: choose([each for each in SEVEN if each != name]) for name in SEVEN}
        chosen |= {str(cut): choose(SEVEN, (cut - 14, cut - 10, cut - 6), cut) for cut in CUTS}
        lines = [f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in chosen.items()]
        CHOSEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
