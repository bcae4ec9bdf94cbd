"""Our own scale, its long-term rate and its fit, for the report."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from oldest.basis.model_paths import fitted_ages
from oldest.datasets import settings_of, spans
from oldest.numerics.arrays import ratio
from oldest.projection.factors import bounds
from oldest.report.projection.fans import legend_below, some_ages
from oldest.report.projection.scale import draw_heat_map, tabulate_scale
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, COLOURS, GREY, RED, heat_map, sex_panels
from oldest.settings.base import LAST_AGE

_YEARS_MAPPED = 30
_LONG_TERM = {
    "long_term_rate": "Yours",
    "long_term_past": "Past",
    "long_term_model": "Model",
    "long_term_lower": "Lower",
    "long_term_upper": "Upper",
    "long_term_faster": "Paths faster than yours",
}


def describe_cohort_scale(section: Section, scale: xr.Dataset) -> None:
    base_year, fitted = scale.attrs["base_year"], fitted_ages(scale)
    section.heading("The scale")
    text = (
        f"m is multiplied by a factor for each age and calendar year from {base_year}, and p is raised to that power."
    )
    if fitted.sizes["age"] < scale.sizes["age"]:
        text += f" Above age {int(fitted['age'][-1])}, the last fitted, improvement is graded to none at {LAST_AGE}."
    section.text(text)
    improvement = _improvement(fitted)
    names = {f"In {year}": year for year in (base_year, base_year + 10, base_year + 30)}
    yearly = {name: improvement.sel(year=year, drop=True) for name, year in names.items()}
    tabulate_scale(section, fitted.assign(yearly), list(names), ".2%", "The years give improvement in m. ")

    figure = improvement_by_year_figure(scale)
    section.figure(figure, "scale", "Improvement as fitted, in means of five years, and then as forecast.")

    past = improvement.sel(year=slice(base_year)).rolling(year=5, center=True, min_periods=1).mean()
    mapped = xr.concat([past, improvement.sel(year=slice(base_year + 1, base_year + _YEARS_MAPPED))], "year")
    draw_heat_map(
        section,
        mapped,
        "heat_map",
        "The same at every age; blue is falling mortality, and the forecast starts at the solid line. Dotted lines "
        "follow those born in 1900, 1920 and so on. A streak along them is a cohort effect.",
        base_year,
    )
    if "long_term_rate" in scale:
        _long_term(section, fitted)


def _long_term(section: Section, scale: xr.Dataset) -> None:
    settings, ages = settings_of(scale), scale["age"].to_numpy()
    reached, (full, none) = scale.attrs["base_year"] + settings["convergence_years"], settings["long_term_ages"]
    section.heading("The long-term rate")
    section.text(
        f"By {reached}, improvement in m has converged to the study's {settings['long_term_rate']:.2%} a year, which "
        f"holds to age {full} and falls to none at {none}. The intervals keep the model's width about it."
    )
    step = 10 if len(ages) > 25 else 5 if len(ages) > 10 else 1
    rows: pd.DataFrame = scale[list(_LONG_TERM)].isel(age=ages % step == 0).to_dataframe(["sex", "age"]).reset_index()
    section.table(
        rows.assign(sex=rows["sex"].str.capitalize()).rename(columns=_LONG_TERM | {"sex": "Sex", "age": "Age"}),
        f"Mean yearly improvement. Past: in the years fitted. Model: its own view of the 30 years after {reached}, "
        f"with its {100 * settings['interval']:g}% interval. Near 50% in the last column, the data agree with your "
        "rate.",
        dict.fromkeys(_LONG_TERM.values(), ".2%") | {_LONG_TERM["long_term_faster"]: ".0%"},
    )
    figure, parts = sex_panels(scale, "Age", "Yearly improvement in m", height=2.8)
    low, high = bounds(settings["interval"])
    for panel, one in parts:
        band = {"color": BLUE, "alpha": 0.15, "linewidth": 0, "label": f"{100 * (high - low):.3g}% interval"}
        panel.fill_between(ages, one["long_term_lower"], one["long_term_upper"], **band)
        for name, colour in (("long_term_model", BLUE), ("long_term_past", BLACK), ("long_term_rate", RED)):
            panel.plot(ages, one[name], color=colour, label=_LONG_TERM[name])
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    legend_below(figure, parts[0][0])
    section.figure(figure, "long_term", "Your long-term rate, beside what the data say.")


def describe_cohort_fit(section: Section, model: xr.Dataset) -> None:
    section.heading("The fit")
    aside = model["year"][model["set_aside"]]
    section.text(
        f"Beyond chance, single cells depart from the model by {float(model['stray'].median()):.1%} at a typical age."
        + (
            f" The years {spans(aside)} are set aside: they set neither the trend nor the base rates."
            if len(aside)
            else ""
        )
    )
    used = model["deaths"].notnull() & (model["exposure"] > 0)
    deaths, exposure = model["deaths"].where(used), model["exposure"].where(used)
    figure = passing_shocks_figure(model)
    section.figure(figure, "shocks", "Each year's passing shock." + " Red years are set aside." * bool(len(aside)))

    mean = (exposure * model["fitted"]).where(~model["set_aside"])
    deviations = mean.copy(
        data=ratio((deaths - mean).transpose(*mean.dims), (mean + (mean * model["stray"]) ** 2) ** 0.5)
    )
    figure, parts = sex_panels(deviations, "Year", "Age", height=3.4)
    for panel, one in parts:
        cells = heat_map(panel, one, 3, "RdBu_r")
    figure.colorbar(cells, ax=[panel for panel, _ in parts], extend="both")
    section.figure(
        figure,
        "residuals",
        "Actual less fitted deaths, in standard deviations; grey cells are not fitted. A patch or streak of one colour "
        "is something that the model misses.",
    )


def improvement_by_year_figure(scale: xr.Dataset) -> Figure:
    base_year, fitted = scale.attrs["base_year"], fitted_ages(scale)
    improvement = _improvement(fitted)
    shown = improvement.sel(year=slice(base_year + settings_of(scale)["horizon"]))
    figure, parts = sex_panels(shown, "Year", "Yearly improvement in m")
    for panel, one in parts:
        for age, colour in zip(some_ages(fitted["age"], 4), COLOURS, strict=False):
            # The lasting part of each year's shock makes single years of the past jagged.
            line = one.sel(age=age)
            past = line.sel(year=slice(base_year)).rolling(year=5, center=True, min_periods=1).mean()
            panel.plot(past["year"], past, color=colour, linewidth=0.8)
            ahead = line.sel(year=slice(base_year + 1, None))
            panel.plot(ahead["year"], ahead, color=colour, label=f"Age {age}")
        panel.axvline(base_year + 0.5, color=GREY, linewidth=0.8)
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    legend_below(figure, parts[0][0])
    return figure


def _improvement(scale: xr.Dataset) -> xr.DataArray:
    return -xr.DataArray(np.expm1(scale["log_factor"].diff("year")))


def passing_shocks_figure(model: xr.Dataset) -> Figure:
    used = model["deaths"].notnull() & (model["exposure"] > 0)
    expected = (model["exposure"] * model["smooth"]).where(used).sum("age", min_count=1)
    excess = model["deaths"].where(used).sum("age") / expected - 1
    figure, parts = sex_panels(excess, "Year", "Deaths over the underlying level", height=2.6)
    for panel, one in parts:
        panel.bar(one["year"], one, color=np.where(model["set_aside"], RED, BLUE))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    return figure
