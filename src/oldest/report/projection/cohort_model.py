"""The age-period-cohort model's scale, long-term rate and fit, for the report."""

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
        f"The scale multiplies the central rate m of {base_year} by a factor for each age and calendar year. The "
        "probability of survival, p, is raised to the power of that factor."
    )
    if fitted.sizes["age"] < scale.sizes["age"]:
        text += (
            f" Age {int(fitted['age'][-1])} is the last that was fitted. Above it, improvement tapers to zero at "
            f"{LAST_AGE}."
        )
    section.text(text)
    improvement = _improvement(fitted)
    names = {f"In {year}": year for year in (base_year, base_year + 10, base_year + 30)}
    yearly = {name: improvement.sel(year=year, drop=True) for name, year in names.items()}
    tabulate_scale(
        section,
        fitted.assign(yearly),
        list(names),
        ".2%",
        "The column for each year gives the improvement in m in that year. ",
    )

    figure = improvement_by_year_figure(scale)
    section.figure(
        figure,
        "scale",
        "Yearly improvement in m. Past years show five-year moving averages of the fit, and later years the forecast.",
    )

    past = improvement.sel(year=slice(base_year)).rolling(year=5, center=True, min_periods=1).mean()
    mapped = xr.concat([past, improvement.sel(year=slice(base_year + 1, base_year + _YEARS_MAPPED))], "year")
    draw_heat_map(
        section,
        mapped,
        "heat_map",
        "Yearly improvement in m at every age. Blue means that mortality is falling. The forecast starts at the solid "
        "line. Dotted lines follow those born in 1900, 1920 and so on, and a streak along them is a cohort effect.",
        base_year,
    )
    if "long_term_rate" in scale:
        _long_term(section, fitted)


def _long_term(section: Section, scale: xr.Dataset) -> None:
    settings, ages = settings_of(scale), scale["age"].to_numpy()
    reached, (full, none) = scale.attrs["base_year"] + settings["convergence_years"], settings["long_term_ages"]
    section.heading("The long-term rate")
    section.text(
        f"By {reached}, improvement in m has converged to the study's {settings['long_term_rate']:.2%} a year. That "
        f"rate applies up to age {full}, and tapers to zero at {none}. The intervals are centred on it, and keep the "
        "width that the model gives them."
    )
    step = 10 if len(ages) > 25 else 5 if len(ages) > 10 else 1
    rows: pd.DataFrame = scale[list(_LONG_TERM)].isel(age=ages % step == 0).to_dataframe(["sex", "age"]).reset_index()
    section.table(
        rows.assign(sex=rows["sex"].str.capitalize()).rename(columns=_LONG_TERM | {"sex": "Sex", "age": "Age"}),
        "Mean yearly improvement in m. 'Past' is the mean over the years fitted. 'Model' is the model's own forecast "
        f"for the 30 years after {reached}, and 'Lower' and 'Upper' are its {100 * settings['interval']:g}% interval. "
        "The last column is the share of the model's paths that improve faster than your rate. If it is near 50%, the "
        "data agree with your rate.",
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
    section.figure(
        figure, "long_term", "Your long-term rate, compared with past improvement and with the model's forecast."
    )


def describe_cohort_fit(section: Section, model: xr.Dataset) -> None:
    section.heading("The fit")
    aside = model["year"][model["set_aside"]]
    section.text(
        f"At a typical age, the overdispersion is {float(model['stray'].median()):.1%}. That is how far one year's "
        "rate departs from the model, beyond Poisson variation."
        + (
            f" The years {spans(aside)} are set aside, so they affect neither the trend nor the base rates."
            if len(aside)
            else ""
        )
    )
    used = model["deaths"].notnull() & (model["exposure"] > 0)
    deaths, exposure = model["deaths"].where(used), model["exposure"].where(used)
    figure = passing_shocks_figure(model)
    section.figure(
        figure,
        "shocks",
        "Each year's temporary shock: the excess of its deaths over the underlying level."
        + " The years in red are set aside." * bool(len(aside)),
    )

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
        "Standardised residuals: actual less fitted deaths, in standard deviations. Grey cells were not fitted. A "
        "patch or streak of one colour is a pattern that the model misses.",
    )


def improvement_by_year_figure(scale: xr.Dataset) -> Figure:
    base_year, fitted = scale.attrs["base_year"], fitted_ages(scale)
    improvement = _improvement(fitted)
    shown = improvement.sel(year=slice(base_year + settings_of(scale)["horizon"]))
    figure, parts = sex_panels(shown, "Year", "Yearly improvement in m")
    for panel, one in parts:
        for age, colour in zip(some_ages(fitted["age"], 4), COLOURS, strict=False):
            # Past years are averaged, since the permanent part of each year's shock makes the line jagged.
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
    figure, parts = sex_panels(excess, "Year", "Excess over the underlying level", height=2.6)
    for panel, one in parts:
        panel.bar(one["year"], one, color=np.where(model["set_aside"], RED, BLUE))
        panel.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    return figure
