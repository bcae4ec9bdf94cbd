"""The section on a scheme's member records. It shows counts alone, and never a member."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import source_of, warnings_of
from oldest.files import PathLike
from oldest.graduation.stored_rows import records
from oldest.report.section import Section
from oldest.report.style import BLUE, GREY, RED, panels

_CHECKS = {
    "Dates out of order": ("dates_out_of_order", "records_left_out"),
    "Repeated lives": ("repeated_lives",),
    "Heaped dates of birth": ("heaped_births",),
    "Part-year pensions for the dead": ("part_year_pensions",),
    "Lives too old to be likely": ("too_old",),
    "Deaths that thin out at the end": ("late_deaths",),
    "Deaths missing at the start": ("early_deaths",),
}
_QUARTERS = {1: "Jan", 92: "Apr", 183: "Jul", 275: "Oct"}


def describe_records(folder: PathLike, title: str, evidence: xr.Dataset) -> None:
    years, warnings = records(evidence, "years"), warnings_of(evidence)
    with Section(folder, f"{title}: member records", evidence) as section:
        section.text(
            f"From {source_of(evidence)}: {evidence.attrs['lives']:,} lives, with {years['deaths'].sum():,.0f} deaths "
            f"in {years['central_exposure'].sum():,.0f} years of exposure. Every line of the file is accounted for at "
            "the end of this page."
        )
        for warning in warnings:
            section.notice(warning)
        levels = [{each.level for each in warnings if each.kind in kinds} for kinds in _CHECKS.values()]
        found = ["Serious" if "serious" in each else "Noted" if each else "None found" for each in levels]
        section.table(pd.DataFrame({"Check": list(_CHECKS), "Result": found}), "Checks of the records.")
        section.figure(
            records_figure(evidence),
            "records",
            "Deaths in each month, against those expected at the file's own rates by age, with a 95% band for random "
            "variation. Late reporting shows as a fall at the end. In any chart of members by day of birth, a spike "
            "suggests that one date was entered for unknown dates of birth.",
        )
        shown = years.rename(columns={"sex": "Sex", "year": "Year", "deaths": "Deaths", "central_exposure": "Exposure"})
        section.table(shown, "Deaths and years lived.", {"Deaths": ",.0f", "Exposure": ",.1f"}, folded=True)


def records_figure(evidence: xr.Dataset) -> Figure:
    titles = ["Deaths by month", "Members by day of birth"][: 1 + bool(evidence["births"].any())]
    figure, (deaths, *others) = panels(titles, "", "", share_y=False)
    months = records(evidence, "months")
    when = 1970 + (months["month"].to_numpy().astype("datetime64[M]").astype(int) + 0.5) / 12
    expected, spread = months["expected"], 1.96 * np.sqrt(months["expected"])
    deaths.fill_between(when, np.maximum(expected - spread, 0), expected + spread, color=BLUE, alpha=0.2, linewidth=0)
    deaths.plot(when, expected, color=BLUE, label="Expected")
    deaths.plot(when, months["deaths"], "o", ms=3, color=RED, label="Recorded")
    deaths.set_ylim(bottom=0)
    deaths.ticklabel_format(axis="x", useOffset=False)
    deaths.legend(loc="lower left", ncols=2)
    for births in others:
        births.vlines(evidence["day"], 0, evidence["births"], color=BLUE, linewidth=0.7)
        births.axhline(float(evidence["births"].sum()) / 365.25, color=GREY, linewidth=1)
        births.set_xticks(list(_QUARTERS), list(_QUARTERS.values()))
        births.set_ylim(bottom=0)
    return figure
