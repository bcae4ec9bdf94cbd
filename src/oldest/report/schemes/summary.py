"""A scheme's card in the page's summary."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest.exporting.estimates import Estimate, text_rows
from oldest.report.by_age import by_age_figure
from oldest.report.schemes.groups import first_lives
from oldest.report.section import Section
from oldest.schemes.valuation_rows import percentages_taken, signed_liability

_MOST_COLUMNS = 4
_RATE_AGES, _VALUE_AGE = (65, 80, 90), 65


def summarise_graduation(section: Section, lives: Mapping[str, xr.Dataset]) -> None:
    if estimates := graduation_estimates(first_lives(lives, _MOST_COLUMNS)):
        section.headline(text_rows(estimates), "q is the graduated rate, with its 95% interval.")


def graduation_estimates(lives: Mapping[str, xr.Dataset], ages: Iterable[int] = _RATE_AGES) -> list[Estimate]:
    """The graduated q at each of the ages that lies within the data of all the lives."""
    return [
        Estimate.with_limits(part.sel(age=age), "q", f"q{age}", label, 0.95)
        for age in ages
        if all(part["first_age"] <= age <= part["last_age"] for part in lives.values())
        for label, part in lives.items()
    ]


def summarise_percentages(section: Section, chosen: pd.DataFrame, weighting: str) -> None:
    """`chosen` are the parameters of the models that make the table."""
    if 0 < len(each := percentages_taken(chosen)) <= _MOST_COLUMNS:
        blended = ", after credibility" * bool(chosen["model"].str.startswith("credible").any())
        section.answer(f"The table takes {', '.join(each)} of the standard, by {weighting}{blended}.")


def summarise_liability(section: Section, comparison: xr.Dataset) -> None:
    basis = "cohort_liability" if "cohort_liability" in comparison else "liability"
    amounts = comparison[basis]
    others = f"; under all endings, {amounts.min():,.0f} to {amounts.max():,.0f}" * (amounts.size > 1)
    if f"{basis}_low" in comparison:
        low, high = (float(comparison[f"{basis}_{end}"]) for end in ("low", "high"))
        others = f" (90% interval for improvement, {low:,.0f} to {high:,.0f}){others}"
    section.answer(f"The {basis.replace('_', ' ')} is {signed_liability(comparison):,.0f}{others}.")
    if "duration" in comparison and comparison["duration"].notnull():
        duration, late = float(comparison["duration"]), float(comparison["share_after_95"])
        section.answer(f"Its duration is {duration:.1f} years, and {late:.1%} of it is paid after age 95.")


def summarise_endings(section: Section, name: str, comparison: xr.Dataset, lives: Mapping[str, xr.Dataset]) -> None:
    base = comparison.attrs["base"]
    shown = {
        label: part[["q", "life_expectancy", "annuity"]].sel(ending=base)
        for label, part in first_lives(lives, _MOST_COLUMNS).items()
    }
    caption = (
        f"e is the expectation of life, and a is the annuity in arrears at {discounted_at(comparison)}. The table's "
        f"ending is {base}."
    )
    if len(lives) > len(shown):
        caption += f" These are {len(shown)} of {len(lives)} tables."
    section.headline(text_rows(value_estimates(shown)), caption, f"{name}: the scheme's table")
    section.starts_at(comparison["q"].dropna("age", how="all")["age"].min().item())
    rates = {label: part[["q"]] for label, part in shown.items()}
    section.key_figure(by_age_figure(rates, "q", "q", log=True), f"The table, with the ending {base}.")


def value_estimates(lives: Mapping[str, xr.Dataset], prefix: str = "") -> list[Estimate]:
    """The expectation of life and the annuity at 65, or at the nearest age that all the lives have.

    The `prefix` "cohort_" gives the cohort values.
    """
    ages = pd.DataFrame({label: part["annuity"].to_series() for label, part in lives.items()}).dropna().index
    age = int(ages[np.abs(ages - _VALUE_AGE).argmin()])
    return [
        Estimate.of(part.sel(age=age), prefix + name, f"{prefix.replace('_', ' ')}{letter}{age}", label, ".3f")
        for letter, name in (("e", "life_expectancy"), ("a", "annuity"))
        for label, part in lives.items()
    ]


def discounted_at(comparison: xr.Dataset) -> str:
    """The discount rate or curve, in words. Earlier releases stored only a rate."""
    return str(comparison.attrs.get("discounted_at") or f"{comparison.attrs['interest']:.2%}")
