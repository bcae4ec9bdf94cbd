"""Misreported ages: faults put into sound countries' deaths, and countries whose ages are known to be faulty."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import oldest
from bench.age_constants import chosen, using
from bench.national import DATA, OURS, recent, triangles
from evidence.pages import EVIDENCE, documented, row
from oldest.simulation.pandemic import simulate_nation
from tests.misreporting import african_american, costa_rica, geometric, misreported

pytestmark = pytest.mark.usefixtures("real_data")

SOUND, AGES = ["CHE", "ITA", "JPN", "NLD", "SWE"], [95, 100, 105]
FIVE = {
    "5% overstated, by three years on average": lambda age, born: geometric(0.05, 2 / 3),
    "20% overstated, by three years on average": lambda age, born: geometric(0.2, 2 / 3),
    "10% overstated, by 1 to 9 years alike": lambda age, born: dict.fromkeys(range(1, 10), 0.1 / 9),
    "Rising from 2% at age 70 to 25% at 100": lambda age, born: geometric(
        np.interp(age, [70, 100], [0.02, 0.25]), 0.75
    ),
    "Fading from 25% of those born in 1895 to none in 1935": lambda age, born: geometric(
        np.interp(born, [1895, 1935], [0.25, 0]), 0.75
    ),
}
OTHERS = {
    "African Americans (Preston, Elo and Stewart)": african_american,
    "Costa Rica (Palloni and others)": costa_rica,
    "5% overstated by exactly ten years": lambda age, born: {10: 0.05},
    "10% overstated by exactly five years": lambda age, born: {5: 0.1},
    "30% overstated by one or two years": lambda age, born: {1: 0.2, 2: 0.1},
}


def table_of(cohorts, **settings):
    return oldest.build_table(oldest.infer_exposure(cohorts, OURS, **settings), table_method="model")


def is_warned(result):
    return any(each.kind == "misreported_ages" and each.level == "serious" for each in oldest.warnings_of(result))


def as_published(code, pattern):
    """The cohorts of 1985-2019, read from a file whose last age is 110+."""
    true = triangles(recent(code))["deaths"].sel(year=slice(1985, 2019)).sum("triangle")
    rows = misreported(true, pattern).to_dataframe().reset_index()
    rows["age"] = rows["age"].astype(str).where(rows["age"] < 110, "110+")
    rows = rows.groupby(["sex", "year", "age"], as_index=False).sum()
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder) / "deaths.csv", index=False)
        return oldest.assemble_cohorts(oldest.read_deaths(path))


def no_fault(age, born):
    return {}


@cache
def true_q(code):
    return table_of(as_published(code, no_fault), check_ages=False)["q"].sel(age=AGES)


def scores(pattern):
    found = []
    for code in SOUND:
        cohorts, true = as_published(code, pattern), true_q(code)
        with using(chosen(code)):
            plain = oldest.infer_exposure(cohorts, OURS, draws=False)
            table = table_of(cohorts, correct_ages=True).sel(age=AGES)
        errors = {name: abs(table[name] / true - 1).mean() for name in ("q_recorded", "q")}
        held = ((table["q_low"] <= true) & (true <= table["q_high"])).mean()
        found.append(errors | {"held": held, "warned": is_warned(plain)})
    return pd.DataFrame(found).astype(float).mean()


def shown(label, found):
    row(EVIDENCE, label, ".1% .1% .0% .0%", *found)
    return found


def test_sound_ages_are_left_alone():
    found = shown("Sound ages", scores(no_fault))
    assert found["q"] < 0.01 and found["warned"] == 0


def test_overstated_ages_are_seen_and_corrected():
    found = pd.DataFrame([shown(label, scores(pattern)) for label, pattern in FIVE.items()]).mean()
    shown("**The mean of those five**", found)
    documented("README.md", "cuts the error in q at 95-105 from {:.1%} to {:.1%}", *found[["q_recorded", "q"]])
    assert found["q"] < 0.045 and found["held"] > 0.8 and found["warned"] >= 0.95


@pytest.mark.parametrize("label", OTHERS)
def test_faults_of_other_shapes(label):
    found = shown(label, scores(OTHERS[label]))
    assert found["q"] < found["q_recorded"]


@pytest.mark.parametrize("plateau", [105, 102])
def test_a_true_plateau_can_be_taken_for_the_fault(plateau):
    errors, warned = [], []
    for seed in range(6):
        deaths, underlying = simulate_nation(np.random.default_rng(seed), plateau=plateau)
        cohorts = oldest.assemble_cohorts(deaths)
        cells = table_of(cohorts, correct_ages=True)[["q_recorded", "q"]].sel(age=[105, 110])
        errors.append((cells.to_dataarray() / underlying[:, [10, 15]] - 1).mean("sex").T.to_numpy().ravel())
        warned.append(is_warned(oldest.infer_exposure(cohorts, OURS, draws=False)))
    row(EVIDENCE, f"Level from {plateau}", "+.0% +.0% +.0% +.0% .0%", *np.mean(errors, axis=0), np.mean(warned))


def test_the_united_states_share_fades_as_births_came_to_be_registered():
    cohorts = oldest.assemble_cohorts(oldest.read_deaths(DATA / "hmd-stats/USA.Deaths_lexis.txt"), (1959, 2010))
    exposures = [oldest.infer_exposure(cohorts, OURS, correct_ages=each).sel(sex="female") for each in (False, True)]
    shares = []
    for first in range(1960, 2010, 10):
        decade = [each.sel(year=slice(first - 1, first + 8)) for each in exposures]
        totals = [each[["deaths", "exposure"]].sum("year").sel(age=slice(110)) for each in decade]
        q = [(each["deaths"] / each["exposure"]) for each in totals]
        e95 = [0.5 + float((1 - each).cumprod("age").sum()) for each in q]
        shares.append(float(decade[1]["share_moved"].mean()))
        row(EVIDENCE, f"{first}s", ".1% .3f .3f .2f .2f", shares[-1], *(each.sel(age=105) for each in q), *e95)
    assert (np.diff(shares) < 0).all() and shares[-1] < shares[0] / 5


def test_chile():
    cohorts = oldest.assemble_cohorts(oldest.read_deaths(DATA / "hmd-input/chile/CHLdeath.txt"), (1992, 2017))
    table = table_of(cohorts, correct_ages=True)
    for age in (95, 100, 105, 110):
        cells = table[["q_recorded", "q", "q_low", "q_high"]].sel(age=age, drop=True).to_pandas().to_numpy().ravel()
        documented(EVIDENCE, f"| {age} |" + " {:.3f} | {:.3f} ({:.3f}-{:.3f}) |" * 2, *cells)
    assert is_warned(table_of(cohorts))
    assert (table["q"].sel(age=110) - table["q"].sel(age=105) > 0.03).all()
