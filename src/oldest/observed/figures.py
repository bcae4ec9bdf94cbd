"""A life table as text."""

import xarray as xr

from oldest.exporting.estimates import Estimate, sex_heading, text_rows
from oldest.exporting.life_tables import age_labels
from oldest.tables.headline import with_interval

_AGES = (0, 65, 90)
_DECIMALS = {"m": 5, "q": 5, "a": 2, "l": 0, "d": 0, "L": 0, "T": 0, "e": 2}


def key_ages(life: xr.Dataset) -> list[int]:
    """The table's first age, and the ages at which expectations of life are usually quoted."""
    return sorted({int(life["age"][0]), *(age for age in _AGES if age in life["age"])})


def expectations(life: xr.Dataset) -> list[list[str]]:
    """One table's expectations of life, as rows under a row of headings, with a column for each sex."""
    return text_rows(life_table_estimates(life))


def life_table_estimates(life: xr.Dataset) -> list[Estimate]:
    return [
        Estimate.of(life.sel(sex=sex, age=age), "e", f"e{age}", sex_heading(sex), ".2f")
        for age in key_ages(life)
        for sex in life["sex"].to_numpy().tolist()
    ]


def in_full(life: xr.Dataset) -> list[list[str]]:
    """One sex's table, with the interval of e."""
    widths = life["n"].to_numpy() if "n" in life.coords else [1] * life.sizes["age"]
    return [["Age", *_DECIMALS]] + [
        [label, *(_figure(life.isel(age=row), name) for name in _DECIMALS)]
        for row, label in enumerate(age_labels(life["age"].to_numpy(), widths))
    ]


def _figure(row: xr.Dataset, name: str) -> str:
    return with_interval(row if name == "e" else row[[name]], name, _DECIMALS[name]) if row[name].notnull() else "."
