"""Fit the constants of `age_period_cohort`, and score it leaving one country out. Takes some minutes.

    python -m bench.fit_constants FOLDER     # holds HMD's CANdeath.txt and the rest

The constants maximise the restricted likelihood of each country's deaths of 1973-2007, and never see a back-test's
errors. Only the youngest age is chosen by those errors. For each country both are chosen on the other five.
"""

import sys
from dataclasses import astuple
from functools import cache
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import oldest
from oldest.backtesting.backtest import known_at
from oldest.exposure.age_period_cohort import fit_survivors, variances
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.mixed_model import MixedModel
from oldest.mortality_model.terms import Constants

COUNTRIES = ("CAN", "JPN", "CHE", "ITA", "SWE", "DNK")
CUTS = range(1996, 2008)
YOUNGEST_AGES = (60, 70, 80)
NO_SHOCKS = np.zeros(34, dtype=bool)


@cache
def triangles(code):
    return oldest.read_deaths(Path(sys.argv[1]) / f"{code}death.txt")


@cache
def calendar(code, cut, youngest):
    return by_calendar_year(known_at(triangles(code), cut - 34, cut), youngest)


@cache
def later_survivors(code):
    later = oldest.infer_exposure(oldest.assemble_cohorts(triangles(code)), "survivor_ratio")
    return (later["exposure"] - later["deaths"]).sum("age")


def fitted(codes, youngest, start):
    pilots = [fit_survivors(calendar(code, CUTS[-1], youngest), NO_SHOCKS, start).model.pilot for code in codes]

    def constants(logs):
        return Constants(*(np.array(astuple(start)) * np.exp(logs * [1, 1, 1, 1, 0.1, 1, 1])).tolist())

    def misfit(logs):
        return -sum(
            MixedModel(pilot, constants(logs)).solve(variances(NO_SHOCKS), steps=1).evidence for pilot in pilots
        )

    bounds = [(-1.5, 1.5)] * 4 + [(-1.5, 10 * np.log(0.98 / start.persistence))] + [(-1.5, 1.5)] * 2
    return constants(
        minimize(
            misfit,
            np.zeros(7),
            method="COBYQA",
            bounds=bounds,
            options={"initial_tr_radius": 0.2, "final_tr_radius": 0.02},
        ).x
    )


def error(code, youngest, constants):
    errors = []
    for cut in CUTS:
        known = calendar(code, cut, youngest)
        survivors = known.survivors(fit_survivors(known, NO_SHOCKS, constants).solution.alive).sum(axis=-1)
        errors.append(survivors / later_survivors(code).sel(year=cut - 1).to_numpy() - 1)
    return np.abs(errors).mean()


if __name__ == "__main__":
    print("On all six:", fitted(COUNTRIES, 70, Constants()), flush=True)
    scores = []
    for left_out in COUNTRIES:
        others = [code for code in COUNTRIES if code != left_out]
        constants = fitted(others, 70, Constants())
        youngest = min(YOUNGEST_AGES, key=lambda age: sum(error(code, age, constants) for code in others))
        scores.append(error(left_out, youngest, constants))
        print(f"{left_out} left out: error {scores[-1]:.2%}, from age {youngest}, with {constants}", flush=True)
    print(f"Mean absolute error in total survivors, leaving one country out: {np.mean(scores):.2%}")
