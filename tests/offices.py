"""One made-up population's deaths, to be written out in each office's layout."""

import json
import re

import numpy as np
import pandas as pd
import yaml

import oldest
from oldest.deaths.death_curve import death_curve

YEARS, AGES, SEXES = range(2000, 2004), [*range(90, 100), "100+"], ("female", "male")
_BY_AGE = death_curve().sum(axis=1)[90:] / death_curve().sum(axis=1)[90]
DEATHS = {
    (sex, year, age): round(
        size * (1 + (year - 2000) / 30) * (_BY_AGE[10:].sum() if age == "100+" else _BY_AGE[age - 90])
    )
    for sex, size in zip(SEXES, (2900, 1100), strict=True)
    for year in YEARS
    for age in AGES
}


def lines(rows, separator=","):
    def cell(value):
        return f'"{value}"' if separator in str(value) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


def long_rows(label=lambda sex, year, age: (year, age, sex)):
    return [[*label(*key), count] for key, count in DEATHS.items()]


def wide_rows(sex, label=str):
    return [[label(age), *(DEATHS[sex, year, age] for year in YEARS)] for age in AGES]


def total(sex=None, year=None, age=None):
    return sum(
        n for key, n in DEATHS.items() if all(a in (None, b) for a, b in zip((sex, year, age), key, strict=True))
    )


PLAIN = lines([["year", "age", "sex", "deaths"], *long_rows()])


def saved(folder, content, name="table.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def squares(triangles):
    """As DEATHS has them, to the nearest thousandth."""
    by_age = triangles["deaths"].sum("triangle").sel(age=slice(90, None)).to_series().reset_index()
    by_age["age"] = pd.Series(np.where(by_age["age"] >= 100, "100+", by_age["age"].astype(object)), dtype=object)
    return by_age.groupby(["sex", "year", "age"], sort=False)["deaths"].sum().round(3).to_dict()


def ledger(result):
    return json.loads(result.attrs["ledger"])


def set_aside(result):
    return {each["reason"]: each["count"] for file in ledger(result)["files"] for each in file["set_aside"]}


def kinds(result, level="serious"):
    return [each.kind for each in oldest.warnings_of(result) if each.level == level]


def remedies_of(error):
    """Each entry for the file that an error offers for the study, with what it says that gives."""
    found = re.findall(r"give the file as `(\{.*?\})`\. That gives (.*)\.", str(error))
    return [(yaml.safe_load(entry), gives) for entry, gives in found]


def remedy_of(error):
    return remedies_of(error)[0][0]
