"""What the section on a table shows when the table is the mortality model's."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, spans
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, COLOURS, GREY, RED, sex_panels
from oldest.tables.judgments import PANDEMIC_YEAR

_LASTING = {"none": "None of it", "fitted": "The fitted share", "all": "All of it"}
_EXCESSES = {
    "excess": f"Mean excess from {PANDEMIC_YEAR}",
    "last_excess": "In the last complete year",
    "lasting_excess": "Fitted as lasting",
}
_VALUES = ("q", "annuity", "cohort_annuity")
_SHOWN = {"q95": ("q", 95), "q100": ("q", 100), "a95": ("annuity", 95), "Cohort a95": ("cohort_annuity", 95)}


def describe_levels(section: Section, table: xr.Dataset) -> None:
    section.heading("The underlying level, and each year's actual level")
    shocks = spans(table["model_year"].to_numpy()[table["large_shock"].to_numpy()]) or "none"
    chosen = "q_if" in table and settings_of(table).get("excess_half_life") is not None
    basis = "the dotted line, plus the last year's excess as that fades" if chosen else "the underlying level"
    section.text(f"The table is based on {basis}. Years that probably had a large shock: {shocks}.")
    section.figure(
        levels_figure(table),
        "levels",
        "The probability of dying in each calendar year at ages 95-106, standardised to the same mix of ages in all "
        "years.",
    )
    if "excess" in table:
        rows = table[[name for name in _EXCESSES if name in table]].to_pandas().reset_index()
        section.table(
            rows.rename(columns=_EXCESSES | {"sex": "Sex"}),
            f"Each excess is measured from the level that mortality would have if all the excess from {PANDEMIC_YEAR} "
            "were temporary. Where the last year's excess is negative, mortality is lower if more of it lasts.",
            "+.1%",
        )
    if "q_if" in table:
        _describe_lasting(section, table)
    recent = table.isel(model_year=slice(-10, None))
    columns = {("", "Year"): recent["model_year"].to_numpy()}
    for sex in table["sex"].to_numpy():
        actual, underlying = (recent[name].sel(sex=sex).to_numpy() for name in ("actual_level", "underlying_level"))
        group = f"{sex.capitalize()}s"
        columns |= {(group, "Actual"): actual, (group, "Underlying"): underlying}
        columns[group, "Difference"] = actual / underlying - 1
    formats = {"Actual": ".4f", "Underlying": ".4f", "Difference": "+.1%"}
    section.table(pd.DataFrame(columns), "The actual and underlying levels in recent years", formats, folded=True)


def _describe_lasting(section: Section, table: xr.Dataset) -> None:
    half_life = settings_of(table).get("excess_half_life")
    tables = {
        label: table[[f"{name}_if" for name in _VALUES]].sel(lasting=key).rename({f"{n}_if": n for n in _VALUES})
        for key, label in _LASTING.items()
    }
    if half_life is not None:
        tables[f"A half-life of {half_life:g}, as set"] = table
    columns: dict[tuple[str, str], list[object]] = {("", "What lasts"): list(tables)}
    for sex in table["sex"].to_numpy():
        for heading, (name, age) in _SHOWN.items():
            columns[f"{sex.capitalize()}s", heading] = [
                float(each[name].sel(sex=sex, age=age)) for each in tables.values()
            ]
    section.table(
        pd.DataFrame(columns),
        "The table's values if none, the fitted share or all of the last year's excess lasts. The table itself uses "
        f"the {'fitted share' if half_life is None else 'last row'}. To choose for yourself, set `excess_half_life` "
        "to the number of years in which the excess halves. The fitted share also changes the trend, so its values "
        "need not lie between the other two. These rows use the model's smoothed excess at each age, which can differ "
        "from the excess as recorded.",
        {"q95": ".4f", "q100": ".4f", "a95": ".3f", "Cohort a95": ".3f"},
    )


def describe_forecast(section: Section, table: xr.Dataset) -> None:
    section.heading("The forecast")
    figure = forecast_figure(table)
    section.figure(figure, "forecast", "Forecast rates, with 90% intervals that allow for each year's shock.")


def levels_figure(table: xr.Dataset) -> Figure:
    figure, parts = sex_panels(table, "Year", "Chance of dying")
    for panel, one in parts:
        years, large = one["model_year"].to_numpy(), one["large_shock"].to_numpy()
        panel.plot(years, one["actual_level"], "o", color=GREY, markersize=3.5, label="Actual")
        if large.any():
            panel.plot(years[large], one["actual_level"][large], "o", color=RED, markersize=4, label="Large shock")
        panel.plot(years, one["underlying_level"], color=BLUE, linewidth=2, label="Underlying")
        if "baseline_level" in one:
            baseline = np.where(years >= PANDEMIC_YEAR - 5, one["baseline_level"], np.nan)
            panel.plot(years, baseline, color=BLACK, linestyle=":", label="If no excess lasts")
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure


def forecast_figure(table: xr.Dataset) -> Figure:
    figure, parts = sex_panels(table[["forecast", "forecast_low", "forecast_high"]], "Year of birthday", "q")
    for panel, one in parts:
        for age, colour in zip((95, 100, 105), COLOURS, strict=False):
            at = one.sel(age=age)
            panel.plot(at["year"], at["forecast"], color=colour, linestyle="-", label=f"Age {age}")
            panel.fill_between(at["year"], at["forecast_low"], at["forecast_high"], color=colour, alpha=0.15, lw=0)
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure
