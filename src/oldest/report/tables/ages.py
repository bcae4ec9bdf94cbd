"""The part of a table's section that shows the correction of ages."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.report.section import Section
from oldest.report.style import BLUE, RED, SEX_COLOURS, panels, sex_panels
from oldest.settings.base import FIRST_AGE, LAST_AGE

_SHOWN_AGES = (95, 100, 105, 110)
_RATES = {"q_recorded": "As recorded", "q": "Corrected", "q_low": "5%", "q_high": "95%"}


def describe_correction(section: Section, table: xr.Dataset, quality: xr.Dataset) -> None:
    section.heading("The correction of ages")
    section.text(
        "The correction assumes that every recorded death is real, but that a share of them was recorded at the wrong "
        "age. It weighs many patterns of misreporting, including the case in which all ages are right. The table's "
        "intervals allow for the uncertainty about which pattern is the true one."
    )
    section.notice(quality["finding_text"][quality["finding_check"] == "misreported ages"].item())
    if "q_recorded" in table:
        caption = f"q in {table.attrs['table_year']} from the ages as recorded, and as corrected with its 90% interval."
        section.figure(corrected_figure(table), "corrected", caption)
        section.table(_rows(table), caption, {"Change": "+.1%"} | dict.fromkeys(_RATES.values(), ".4f"))
    section.figure(
        _by_year(quality),
        "moved",
        "Misreported ages and their effect by calendar year, with 90% intervals. The share of wrong ages is less "
        "certain than its effect on q, since many errors of one year look much like a few errors of several years.",
    )


def _rows(table: xr.Dataset) -> pd.DataFrame:
    rows = table[list(_RATES)].sel(age=list(_SHOWN_AGES)).to_dataframe(["sex", "age"]).reset_index()
    rows["Change"] = rows["q"] / rows["q_recorded"] - 1
    return rows.rename(columns={"sex": "Sex", "age": "Age"} | _RATES)


def corrected_figure(table: xr.Dataset) -> Figure:
    figure, parts = sex_panels(table.sel(age=slice(FIRST_AGE, LAST_AGE - 1)), "Age", "q")
    for panel, one in parts:
        panel.plot(one["age"], one["q"], color=BLUE, linewidth=2, label="Corrected")
        panel.fill_between(one["age"], one["q_low"], one["q_high"], color=BLUE, alpha=0.15, linewidth=0)
        panel.plot(one["age"], one["q_recorded"], color=RED, linestyle="--", label="As recorded")
        panel.set_xticks(one["age"][::5])
        panel.legend(loc="upper left")
    return figure


def _by_year(quality: xr.Dataset) -> Figure:
    titles = ["Deaths at 90+ with a wrong age, %", "Error in the recorded q at 100-105, %"]
    figure, (share, error) = panels(titles, "Year", "", height=2.7, share_y=False)
    lines = [(share, quality.sel(sex=sex), "share_moved", SEX_COLOURS[sex], sex) for sex in quality["sex"].to_numpy()]
    for panel, one, name, colour, label in [*lines, (error, quality, "misreporting", "black", "")]:
        best, low, high = (100 * one[name + end] for end in ("", "_low", "_high"))
        panel.plot(one["year"], best, color=colour, linestyle="-", label=f"{label.capitalize()}s")
        panel.fill_between(one["year"], low, high, color=colour, alpha=0.15, linewidth=0)
    share.legend()
    return figure
