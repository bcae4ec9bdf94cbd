"""The headline figures of a population's table."""

import pandas as pd
import xarray as xr

from oldest.exporting.estimates import Estimate, sex_heading, text_rows
from oldest.settings.base import FIRST_AGE

# Name, variable, age and decimals.
FIGURES = (
    ("q95", "q", 95, 4),
    ("q100", "q", 100, 4),
    ("q105", "q", 105, 4),
    ("e95", "life_expectancy", 95, 3),
    ("a95", "annuity", 95, 3),
)


def headline(table: xr.Dataset) -> list[list[str]]:
    """Rows of text under a row of headings, with a column for each sex."""
    return text_rows(table_estimates(table))


def table_estimates(table: xr.Dataset) -> list[Estimate]:
    younger = [age for age in (65, 80) if age in table["age"]][:1]
    figures = [
        (f"{label[0]}{age}", name, age, places) for age in younger for label, name, at, places in FIGURES if at == 95
    ]
    actual = [
        (f"{label} in {table.attrs['actual_year']} as it happened", f"{name}_actual", age, places)
        for label, name, age, places in (*figures, *FIGURES)
        if f"{name}_actual" in table and age <= FIRST_AGE
    ]
    return [
        Estimate.of(table.sel(sex=sex, age=age), name, label, sex_heading(sex), f".{decimals}f")
        for label, name, age, decimals in (*figures, *FIGURES, *actual)
        if age in table["age"]
        for sex in table["sex"].to_numpy().tolist()
    ]


def heading(table: xr.Dataset) -> str:
    """The table's heading, such as "table for 2019". The caller puts "the" before it."""
    return f"table for {table.attrs['table_year']}" + ", at the underlying level" * ("forecast" in table)


def basis_in_words(basis: str) -> str:
    """A rate's basis, for display. "Observed" describes the ages at death, and could be misread as the rate itself."""
    return "own deaths" if basis == "observed" else basis


def with_interval(cell: xr.Dataset | pd.Series, name: str, decimals: int) -> str:
    return str(Estimate.of(cell, name, name, form=f".{decimals}f"))


def legend(table: xr.Dataset) -> str:
    """What the headline's figures and intervals are."""
    values = f"e: expectation of life. a: annuity in arrears at {table.attrs['interest']:.2%}."
    if "forecast" in table:
        actual = " The year as it happened includes its shocks, and is smoothed over ages." * ("q_actual" in table)
        return (
            "From the model, with 90% intervals. The table is the underlying level of mortality, without temporary "
            f"shocks such as a pandemic or a hard winter.{actual} {values}"
        )
    if "q_low" in table:
        return f"By Howard's recipe. Its 90% intervals leave out trend and shocks. {values}"
    return f"By Howard's recipe, which gives no intervals: `table_method: model` does. {values}"
