"""What the section on a table shows when the table is the mortality model's."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import spans
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, COLOURS, GREY, RED, sex_panels
from oldest.tables.judgments import PANDEMIC_YEAR


def describe_levels(section: Section, table: xr.Dataset) -> None:
    section.heading("The underlying level, and each year's own")
    shocks = spans(table["model_year"].to_numpy()[table["large_shock"].to_numpy()]) or "none"
    section.text(f"The table stands on the underlying level. Years treated as large, passing shocks: {shocks}.")
    section.figure(
        _levels(table),
        "levels",
        "The chance of dying in each calendar year at ages 95-106, for one mix of ages in all years.",
    )
    if "excess" in table:
        rows = table[["excess", "lasting_excess"]].to_pandas().reset_index()
        rows.columns = pd.Index(["Sex", f"Mean excess from {PANDEMIC_YEAR}", "Taken as lasting"])
        section.table(
            rows,
            f"Both are against the level if all excess from {PANDEMIC_YEAR} passes. To overrule: name years in "
            "`shock_years` to take theirs as passing, or set `find_shocks: false` to let more of it last.",
            "+.1%",
        )
    recent = table.isel(model_year=slice(-10, None))
    columns = {("", "Year"): recent["model_year"].to_numpy()}
    for sex in table["sex"].to_numpy():
        actual, underlying = (recent[name].sel(sex=sex).to_numpy() for name in ("actual_level", "underlying_level"))
        group = f"{sex.capitalize()}s"
        columns |= {(group, "Actual"): actual, (group, "Underlying"): underlying}
        columns[group, "Difference"] = actual / underlying - 1
    formats = {"Actual": ".4f", "Underlying": ".4f", "Difference": "+.1%"}
    section.table(pd.DataFrame(columns), "The levels of the last years", formats, folded=True)


def describe_forecast(section: Section, table: xr.Dataset) -> None:
    section.heading("The forecast")
    figure, parts = sex_panels(table[["forecast", "forecast_low", "forecast_high"]], "Year of birthday", "q")
    for panel, one in parts:
        for age, colour in zip((95, 100, 105), COLOURS, strict=False):
            at = one.sel(age=age)
            panel.plot(at["year"], at["forecast"], color=colour, linestyle="-", label=f"Age {age}")
            panel.fill_between(at["year"], at["forecast_low"], at["forecast_high"], color=colour, alpha=0.15, lw=0)
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    section.figure(figure, "forecast", "Forecast rates, with 90% intervals that allow for each year's shock.")


def _levels(table: xr.Dataset) -> Figure:
    figure, parts = sex_panels(table, "Year", "Chance of dying")
    for panel, one in parts:
        years, large = one["model_year"].to_numpy(), one["large_shock"].to_numpy()
        panel.plot(years, one["actual_level"], "o", color=GREY, markersize=3.5, label="Actual")
        if large.any():
            panel.plot(years[large], one["actual_level"][large], "o", color=RED, markersize=4, label="Large shock")
        panel.plot(years, one["underlying_level"], color=BLUE, linewidth=2, label="Underlying")
        if "baseline_level" in one:
            baseline = np.where(years >= PANDEMIC_YEAR - 5, one["baseline_level"], np.nan)
            panel.plot(years, baseline, color=BLACK, linestyle=":", label="If all excess passes")
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure
