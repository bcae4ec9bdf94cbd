"""Counts of the very old as they could have been made on a past 1 January, and what later deaths showed."""

import gzip
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import oldest
from bench.national import DATA, LARGE, SMALL, by_the_model, later_living, recent, statistics

COUNTRIES, AGES = [*LARGE, *SMALL], [90, 95, 100]

_LEAST_LATER_YEARS = 4


@cache
def official(code):
    return oldest.read_population(DATA / f"recent/{code}/pop.txt.gz")


@cache
def hmd_releases(code):
    """By the year of its last 1 January, each past release of HMD's counts that later deaths can score."""
    releases = map(oldest.read_population, sorted((DATA / f"recent/{code}").glob("Population.*")))
    last = int(statistics(code)["year"][-1]) + 1 - _LEAST_LATER_YEARS
    return {int(each["year"][-1]): each for each in releases if each["year"][-1] <= last}


def cohorts_before(code, year):
    """Forty years of deaths, from a file that ends there, so that nothing later helps to split them."""
    lines = gzip.decompress((DATA / recent(code)).read_bytes()).decode("utf-8-sig").splitlines()
    kept = [line for line in lines if not (its := line.strip()[:4]).isdigit() or year - 41 <= int(its) < year]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "Deaths_1x1.txt").write_text("\n".join(kept))
        return oldest.assemble_cohorts(oldest.read_deaths(path))


def exposure_before(code, year, use_official=True):
    """The model takes no count from after that day."""
    return by_the_model(cohorts_before(code, year), official=official(code), use_official=use_official)


def truth(code, year):
    """By (sex, age)."""
    return np.transpose([later_living(code, year, age) for age in AGES])
