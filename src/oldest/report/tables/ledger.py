"""The account of every death in a population's file."""

import json

import pandas as pd
import xarray as xr

from oldest.report.section import Section
from oldest.settings.base import FIRST_AGE


def describe_ledger(section: Section, cohorts: xr.Dataset) -> None:
    section.heading("Every death accounted for")
    section.table(
        _ledger(cohorts), f"From {cohorts.attrs['source']}, read as: {cohorts.attrs['layout']}.", {"Deaths": ",.1f"}
    )


def _ledger(cohorts: xr.Dataset) -> pd.DataFrame:
    ledger = json.loads(cohorts.attrs["ledger"])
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
