"""A scheme's card in the page's summary."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS, log_scale, small_panel
from oldest.schemes.valuation_rows import percentages_taken, signed_liability

_MOST_COLUMNS = 4
_LINE_STYLES = ("-", "--", ":", "-.")
_RATE_AGES, _VALUE_AGE = (65, 80, 90), 65


def summarise_graduation(section: Section, lives: Mapping[str, xr.Dataset]) -> None:
    shown = _first(lives)
    ages = [age for age in _RATE_AGES if all(part["first_age"] <= age <= part["last_age"] for part in shown.values())]
    if ages:
        rows = [[f"q{age}", *(_with_interval(part.sel(age=age)) for part in shown.values())] for age in ages]
        section.headline([["", *shown], *rows], "q: as graduated, with 95% intervals.")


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
    shown = {label: part.sel(ending=base) for label, part in _first(lives).items()}
    rates = pd.DataFrame({label: part["q"].to_series() for label, part in shown.items()})
    age = int(rates.dropna().index[np.abs(rates.dropna().index - _VALUE_AGE).argmin()])
    rows = [
        [f"{letter}{age}", *(f"{float(part[value].sel(age=age)):.3f}" for part in shown.values())]
        for letter, value in (("e", "life_expectancy"), ("a", "annuity"))
    ]
    caption = f"e, a: expectation of life and annuity in arrears at {discounted_at(comparison)}, ended by {base}."
    if len(lives) > len(shown):
        caption += f" These are {len(shown)} of {len(lives)} tables."
    section.headline([["", *shown], *rows], caption, f"{name}: the scheme's table")
    section.starts_at(comparison["q"].dropna("age", how="all")["age"].min().item())
    figure, panel = small_panel("Age", "q")
    styles = {sex: iter(_LINE_STYLES) for sex in SEX_COLOURS}  # a colour is a sex, so groups differ by their lines
    for label, q in rates.items():
        sex = shown[label].attrs["sex"]
        panel.plot(q.where(q > 0), color=SEX_COLOURS[sex], linestyle=next(styles[sex]), label=label[:24])
    log_scale(panel)
    panel.legend(loc="upper left")
    section.key_figure(figure, f"The table, ended by {base}.")


def discounted_at(comparison: xr.Dataset) -> str:
    """Earlier releases stored only a rate."""
    return str(comparison.attrs.get("discounted_at") or f"{comparison.attrs['interest']:.2%}")


def _first(lives: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    return dict(list(lives.items())[:_MOST_COLUMNS])


def _with_interval(cell: xr.Dataset) -> str:
    ends = f" ({cell['q_lower']:.4f}-{cell['q_upper']:.4f})" if cell["q_lower"].notnull() else ""
    return f"{cell['q']:.4f}{ends}"
