"""Choose the usual errors of official counts: on all countries, and without each.

    OPENBLAS_NUM_THREADS=1 python -m bench.count_constants

The cases are the living of every third year to 2014. Each is fitted once, and its deaths' verdict is then updated by
the counts under trial constants. As in model_constants.py, the steps start from round figures and are held to them, and
a country is left out of the last. Writes count_constants.json beside this file, in about five minutes on two cores.
"""

import json
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from multiprocessing import Pool
from pathlib import Path
from unittest import mock

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

from bench.count_cases import AGES, COUNTRIES, exposure_before, truth
from oldest.mortality_model.constants import CountErrors
from oldest.mortality_model.counts import JudgedCounts

CHOSEN = Path(__file__).with_suffix(".json")
ROUND = {"bias": 0.015, "coverage": 0.004, "drift": 0.01, "carried": 0.01, "rise": 0.15, "years": 10, "caution": 1.5}
YEARS, TYPICAL = (2005, 2008, 2011, 2014), np.array([0.01, 0.02, 0.07] * 2)  # errors at each age, for each sex
PENALTY, NUDGE, TAILS = 0.01, 0.15, 0.3


def chosen(code):
    return replace(CountErrors(), **json.loads(CHOSEN.read_text()).get(code, {}))


@contextmanager
def using(errors):
    with mock.patch("oldest.mortality_model.fit.CountErrors", lambda: errors):
        yield


def at(steps):
    return {name: value * float(np.exp(step)) for (name, value), step in zip(ROUND.items(), steps, strict=True)}


@cache
def given(case):
    """What the counts are judged on."""
    with mock.patch("oldest.mortality_model.fit.JudgedCounts", wraps=JudgedCounts) as judge:
        exposure_before(*case)
    return judge.call_args.args[:-1]


def scores(case, steps):
    """By sex and age: relative errors, and the logs of their standard deviations."""
    _, grid, _, _, moves, alone, before = arguments = given(case)
    counted = JudgedCounts(*arguments, replace(CountErrors(), **at(steps)))
    added = counted.information - np.diag(np.arange(len(alone)) >= len(alone) - moves.shape[-1])
    covariance = np.linalg.solve(np.eye(len(alone)) + before @ added, before)
    ages = grid.last_age + grid.years - np.arange(grid.years + len(grid.ages) - 1)
    sums = np.kron(np.eye(2), [(ages >= age) & (ages <= grid.last_age + 1) for age in AGES])
    sums = np.pad(sums, ((0, 0), (0, moves.shape[-1]))) / truth(*case).reshape(-1, 1)
    errors = sums @ (alone + covariance @ (counted.score - added @ alone)) - 1
    return np.array([errors, np.log(np.diag(sums @ covariance @ sums.T)) / 2])


def linearised(steps, code):
    """By (value and then slopes, error or spread, year, sex and age)."""
    trials = [steps, *(steps + NUDGE * each for each in np.eye(len(steps)))]
    found = np.array([[scores((code, year), trial) for year in YEARS] for trial in trials]).swapaxes(1, 2)
    return np.concatenate([found[:1], (found[1:] - found[0]) / NUDGE])


def stepped(steps, found, longest):
    lines = np.concatenate(found, axis=2)

    def total(more):
        error, log_spread = lines[0] + np.tensordot(more, lines[1:], 1)
        z = error / np.exp(log_spread)
        ranked = np.exp(log_spread) * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - np.pi**-0.5) / TYPICAL
        # Student's law with 8 degrees, at unit variance: its 90% interval is then all but the published one.
        surprise = log_spread + 4.5 * np.log1p(z**2 / 6)
        return (ranked + TAILS * surprise).mean() + PENALTY * ((steps + more) ** 2).sum()

    return steps + minimize(total, 0 * steps, bounds=[(-longest, longest)] * len(steps)).x


def main():
    steps, codes = np.zeros(len(ROUND)), [*COUNTRIES, "BGR"]
    with Pool() as pool:
        for longest in (0.6, None):
            found = dict(zip(codes, pool.map(partial(linearised, steps), codes, 8), strict=True))
            errors, log_spread = np.concatenate(list(found.values()), axis=2)[0]
            print(
                at(steps), abs(errors).mean(axis=0), (abs(errors) < 1.645 * np.exp(log_spread)).mean(axis=0), flush=True
            )
            steps = stepped(steps, list(found.values()), longest) if longest else steps
    lines = []
    for name in ("all", *codes):
        best = at(stepped(steps, [each for code, each in found.items() if code != name], 0.4))
        lines.append(f'  "{name}": {json.dumps({key: float(f"{value:.3g}") for key, value in best.items()})}')
    CHOSEN.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
