"""The ledger of every death in a population's file."""

import pandas as pd
import xarray as xr

from oldest.datasets import ledger_in
from oldest.report.section import Section
from oldest.settings.base import FIRST_AGE

_BASES = {
    "last_birthday": "ages last birthday (`age_basis: last_birthday`)",
    "end_of_year": "the year of death less the year of birth (`age_basis: end_of_year`)",
}


def describe_ledger(section: Section, cohorts: xr.Dataset) -> None:
    section.heading("Every death accounted for")
    section.text(age_basis_of(cohorts))
    section.table(
        _ledger(cohorts), f"From {cohorts.attrs['source']}, read as: {cohorts.attrs['layout']}.", {"Deaths": ",.1f"}
    )
    for text in ledger_in(cohorts.attrs).get("other_years", []):
        section.text(f"Outside the years used: {text}")


def age_basis_of(cohorts: xr.Dataset) -> str:
    bases = cohorts.attrs.get("age_basis", "last_birthday").split(" and ")
    return f"The file's ages were taken as {' and, in another file, as '.join(_BASES[basis] for basis in bases)}."


def _ledger(cohorts: xr.Dataset) -> pd.DataFrame:
    ledger = ledger_in(cohorts.attrs)
    old = cohorts.sel(age=slice(FIRST_AGE, None))
    observed, modelled = float(old["observed"].sum()), float(old["modelled"].sum())
    rows = [
        ("In the file", ledger["read"]),
        *((f"Less: {reason[0].lower()}{reason[1:]}", count) for reason, count in ledger["dropped"].items()),
        ("Used", ledger["kept"]),
        ("\u2003given by Lexis triangle", observed),
        ("\u2003of known age, split into triangles", max(ledger["kept"] - observed - modelled, 0.0)),
        ("\u2003of modelled age (open group, band of ages, or unknown)", modelled),
    ]
    return pd.DataFrame(rows, columns=["", "Deaths"])
