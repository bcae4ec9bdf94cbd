"""The errors of official counts against the table in their specification, worked out one pair of counts at a time."""

import itertools
from dataclasses import asdict
from math import exp, hypot, sqrt
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from oldest.mortality_model.constants import CountErrors
from oldest.mortality_model.count_errors import Counts, error_covariances
from oldest.mortality_model.terms import Grid
from tests.mortality_model.specification import documented_constants

DOCUMENTED = documented_constants("specification-counts")
GRID = Grid(("female", "male"), 2000, 12, 70, 114, offset=1.0)
LIVES = np.broadcast_to(20_000 * np.exp(-0.2 * np.arange(45)), (2, 13, 45))
# Sex, date, and the first and last age.
COUNTS = list(itertools.product((0, 1), (2001.0, 2002.0, 2010.5), ((72, 72), (90, 90), (91, 91), (104, 107))))


def covariance(kind, one, other):
    """Between the errors of two single ages."""
    c = SimpleNamespace(**DOCUMENTED)
    r = [exp(c.rise * (min(each.age, 105) - 90)) for each in (one, other)]
    n = [each.lives + 3 for each in (one, other)]
    mobile = [(each.age < 90) / (1 + exp((each.age - 75) / 5)) for each in (one, other)]
    years, born = abs(one.date - other.date), abs(one.date - one.age - other.date + other.age)
    sexes = 1 if one.sex == other.sex else c.sexes_alike
    passing = sexes * exp(-years / c.years)
    near_age, near_cohort = exp(-(((one.age - other.age) / c.span) ** 2) / 2), exp(-((born / c.cohorts) ** 2) / 2)
    swapped = exp(-years / 15) * (1 - 1.5 * born if born <= 1 else min(born / 2 - 1, 0))
    return {
        "bias": c.bias**2 * r[0] * r[1] * sexes * near_age,
        "coverage": c.coverage**2 * (1 - mobile[0]) * (1 - mobile[1]) * passing,
        "whole": c.whole**2 * passing,
        "drift": c.drift**2 * r[0] * r[1] * passing * near_age,
        "carried": c.carried**2 * r[0] * r[1] * passing * near_cohort,
        "young": c.migration**2 * mobile[0] * mobile[1] * passing * near_cohort,
        "misplaced": 0.01**2 * swapped,
        "chance": 0.8**2 / sqrt(n[0] * n[1]) * swapped * (one.sex == other.sex),
        "noise": hypot(0.003 * r[0], sqrt(0.01 / n[0])) ** 2 * (one == other),
    }[kind]


def ages_in(sex, date, ages):
    lives = {age: LIVES[sex, 0, age - 70] for age in range(ages[0], ages[1] + 1)}
    total = sum(lives.values())
    return [SimpleNamespace(sex=sex, date=date, age=age, lives=own, share=own / total) for age, own in lives.items()]


def test_the_page_has_the_shipped_constants():
    assert {name: DOCUMENTED.get(name) for name in asdict(CountErrors())} == asdict(CountErrors())


@pytest.mark.parametrize(
    "kind", ["bias", "coverage", "whole", "drift", "carried", "young", "misplaced", "chance", "noise"]
)
def test_each_kind_of_error_has_the_covariance_that_the_page_gives(kind):
    groups = [ages_in(*each) for each in COUNTS]
    expected = [
        [sum(a.share * b.share * covariance(kind, a, b) for a in row for b in column) for column in groups]
        for row in groups
    ]
    sex, date, ages = map(np.array, zip(*COUNTS, strict=True))
    totals = np.array([sum(each.lives for each in group) for group in groups])
    found = error_covariances(Counts(sex, date, *ages.T, totals), GRID, LIVES, totals, CountErrors())
    assert_allclose(found[kind], expected, rtol=1e-3, atol=1e-14)


def test_a_rolled_error_is_the_same_number_of_lives_on_every_day():
    c, counts = SimpleNamespace(**DOCUMENTED), [(0, 2004, 86), (0, 2010, 92), (1, 2008, 93), (1, 2001, 70)]
    lives = np.array([LIVES[0, 0, age - 70] for _, _, age in counts])
    last_ages = [age + 2010 - year for _, year, age in counts]
    sizes = np.array([c.rolled * exp(c.rise * (age - 90)) * LIVES[0, 0, age - 70] for age in last_ages]) / lives
    sex, date, ages = map(np.array, zip(*counts, strict=True))
    alike = np.where(sex[:, None] == sex, 1, c.sexes_alike) * np.exp(-abs(np.subtract.outer(*[last_ages] * 2)) / c.span)
    found = error_covariances(Counts(sex, 1.0 * date, ages, ages, lives), GRID, LIVES, lives, CountErrors())
    assert_allclose(found["rolled"], np.outer(sizes, sizes) * alike)
