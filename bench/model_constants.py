"""Choose the model's constants: on all countries, without each, and on the years before each cut.

    OPENBLAS_NUM_THREADS=1 python -m bench.model_constants [all] [before]

The constants minimise a weighted sum of scores of past tables and forecasts (tuning_cases.py). Every search starts from
the same round figures and is held to them, since all the cases come from one era. Each step takes every error, and the
log of its spread, as linear in the constants. A country is left out by taking the last step without its cases. Writes
model_constants.json beside this file, in about half an hour on two cores.
"""

import copy
import json
import sys
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from bench.forecast_cases import CUTS
from bench.tuning_cases import all_cases, cases_before, country
from oldest.mortality_model.constants import Constants
from oldest.mortality_model.layout import Layout
from oldest.mortality_model.terms import expected_log_hazard, terms

CHOSEN = Path(__file__).with_suffix(".json")
ROUND = Constants(
    **dict(improvement=0.015, improving_to=100, steady=0.004, steady_fade=0.03, common=0.006, common_fade=0.02),  # noqa: C408
    **dict(common_years=10, trend=0.003, trend_level=0.002, trend_years=5, span=12, cohort=0.002, men=0.004),  # noqa: C408
    **dict(cohort_fade=0.03, cohort_years=10, gap=0.03, gap_years=20, own=0.3, shock=0.02, shock_rise=0.02),  # noqa: C408
    **dict(lasting=0.01, lasting_fade=0.02, large_shape=1, slope=0.01),  # noqa: C408
)
# The usual shock keeps its round figure: each population's own deaths set its size, whatever is chosen here.
NAMES = [each.name for each in fields(Constants) if each.name != "shock"]
# A unit of change in these. Every other constant moves by a factor.
UNITS = {"improvement": 0.002, "improving_to": 10} | dict.fromkeys(
    ("steady_fade", "common_fade", "cohort_fade", "shock_rise", "lasting_fade"), 0.02
)
WEIGHTS = {"tables": 1.2, "other tables": 1, "from 95": 0.4, "top ages": 0.5, "2023-24": 0.6}
WEIGHTS |= {"change to 2019": 0.6, "change from 2020": 0.6, "forecasts": 0.8, "other forecasts": 0.4}
WEIGHTS |= {"living 90+": 0.2, "living 95+": 0.2, "living 100+": 0.05}
WEIGHTS |= {"earlier living 90+": 0.1, "earlier living 95+": 0.1, "earlier living 100+": 0.025}
PENALTY, NUDGE, TAILS = 0.08, 0.15, 0.7
BIAS = 0.075  # on the square of the latest counts' mean error, in per cent. More costs the tables more than it gains


def chosen(name):
    """Without that country, or before that year. The shipped constants, for a country that had no part in them."""
    return replace(Constants(), **json.loads(CHOSEN.read_text()).get(country(str(name)), {}))


@contextmanager
def using(constants):
    """Every fit has these in place of the shipped constants."""
    with mock.patch("oldest.mortality_model.fit.Constants", lambda: constants):
        yield


def moved(constants, steps):
    values = asdict(constants)
    for name, step in zip(NAMES, steps, strict=True):
        values[name] = values[name] + UNITS[name] * step if name in UNITS else values[name] * np.exp(step)
    return Constants(**values)


def place(constants):
    ours, theirs = asdict(constants), asdict(ROUND)
    return np.array([(ours[n] - theirs[n]) / UNITS[n] if n in UNITS else np.log(ours[n] / theirs[n]) for n in NAMES])


def again(fit, constants):
    """Under nearby constants, with the sizes and the trial rates as they were: one pass and not ten."""
    other = copy.copy(fit)
    other.constants, other.terms = constants, terms(fit.grid, constants)
    other.expected = expected_log_hazard(fit.grid, constants, fit.step)
    if constants.cohort_fade != fit.constants.cohort_fade or not np.array_equal(other.expected, fit.expected):
        by_cohort = {name: term for name, term in other.terms.items() if term.clock == "cohort"}
        other.layout, other.log_hazard = Layout(fit.grid, fit.terms | by_cohort, fit.evidence.errors), fit._trial
        other._read()
    other.shapes = {name: other.layout.shapes(term) for name, term in other.terms.items()}
    other.solve()
    return other


def linearised(constants, case):
    """For each measure, rows of: weight, error, log of its spread, and the slopes of those two."""
    fit = case.fit(constants)
    here, near = case.scores(fit), [case.scores(again(fit, moved(constants, NUDGE * e))) for e in np.eye(len(NAMES))]
    found = {}
    for name, (error, spread, weight) in here.items():
        slopes = [(each[name][0] - error) / NUDGE for each in near]
        slopes += [np.log(each[name][1] / spread) / NUDGE for each in near]
        found[name] = np.column_stack([weight, error, np.log(spread), *slopes])
    return found


def gathered(found, without=None):
    """By measure. A table's q95 counts by its change from the year before's."""
    rows = {}
    for case, measures in found.items():
        for name, own in measures.items() if country(case.code) != without else ():
            if name == "q95":
                if (before := replace(case, cut=case.cut - 1)) not in found:
                    continue
                name, errors = f"change {'from 2020' if case.cut >= 2020 else 'to 2019'}", np.r_[1, 3 : 3 + len(NAMES)]
                own = own.copy()
                own[:, errors] -= found[before]["q95"][:, errors]
            rows.setdefault(name, []).append(own)
    return {name: np.vstack(each) for name, each in rows.items()}


def score(steps, rows):
    """The ranked probability score in per cent; and, so that intervals hold, some of Student's log score."""
    error = rows[:, 1] + rows[:, 3 : 3 + len(NAMES)] @ steps
    log_spread = rows[:, 2] + rows[:, 3 + len(NAMES) :] @ steps
    z = error / np.exp(log_spread)
    ranked = 100 * np.exp(log_spread) * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5)
    tails = TAILS * rows[:, 3 + len(NAMES) :].any() * (log_spread + 4.5 * np.log1p(z**2 / 8))
    return np.average(ranked + tails, weights=rows[:, 0])


def stepped(constants, measures, longest):
    def total(steps):
        held = PENALTY * ((place(constants) + steps) ** 2).sum() + 0.05 * steps @ steps
        if (living := measures.get("living 90+")) is not None:
            held += BIAS * (100 * (living[:, 1] + living[:, 3 : 3 + len(NAMES)] @ steps).mean()) ** 2
        return held + sum(WEIGHTS[name] * score(steps, rows) for name, rows in measures.items())

    best = moved(constants, minimize(total, np.zeros(len(NAMES)), bounds=[(-longest, longest)] * len(NAMES)).x)
    return Constants(**{name: float(f"{value:.3g}") for name, value in asdict(best).items()})


def search(pool, constants, cases, steps):
    """The constants before the last step, and the cases as linear about them."""
    for longest in (*steps, None):
        found = dict(zip(cases, pool.map(partial(linearised, constants), cases, 4), strict=True))
        errors = {name: np.average(abs(rows[:, 1]), weights=rows[:, 0]) for name, rows in gathered(found).items()}
        print(constants, {name: f"{error:.2%}" for name, error in errors.items()}, flush=True)
        constants = stepped(constants, gathered(found), longest) if longest else constants
    return constants, found


def main(parts):
    result = json.loads(CHOSEN.read_text()) if CHOSEN.exists() else {}
    with Pool() as pool:
        if "all" in parts:
            near, found = search(pool, ROUND, all_cases(), (0.6, 0.4))
            for name in (None, *sorted({country(case.code) for case in found})):
                result[name or "all"] = asdict(stepped(near, gathered(found, without=name), 0.6))
        for cut in CUTS if "before" in parts else ():
            near, found = search(pool, ROUND, cases_before(cut), (0.6, 0.4))
            result[str(cut)] = asdict(stepped(near, gathered(found), 0.2))
    lines = [f"  {json.dumps(name)}: {json.dumps(each)}" for name, each in result.items()]
    CHOSEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:] or ["all", "before"])
