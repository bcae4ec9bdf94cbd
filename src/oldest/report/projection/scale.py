"""A projection's scale, its forecast, and the P-splines beside it, for the report."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from oldest.basis.fitted_paths import best_log_factors
from oldest.basis.model_paths import by_calendar_year, fitted_ages
from oldest.datasets import settings_of, warnings_of
from oldest.numerics.arrays import ratio
from oldest.projection.factors import bounds, factor_quantiles, improvement_factor, rate_quantiles
from oldest.report.projection.fans import age_panels, draw_fan, legend_below, rate_axis, some_ages
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREY, ORANGE, SEX_COLOURS, heat_map, panels, sex_panels
from oldest.settings.projection.age_period_cohort import OURS
from oldest.settings.projection.lee_carter import LEE_CARTER_RECORD
from oldest.settings.scales import SCALE_TITLES

_TERM = 20


def describe_scale(section: Section, scale: xr.Dataset) -> None:
    settings = settings_of(scale)
    section.heading("The scale")
    section.text(
        f"After s years from {scale.attrs['base_year']}, m is multiplied by exp(w s + k \u221a(v s)), and the "
        "probability of survival, p, is raised to the power of that factor. k is the standard normal quantile for the "
        "confidence wanted, and is 0 for the best estimate." + turns(scale)
    )
    tabulate_scale(section, scale, ["w", "v"])
    figure, axes = panels(["w", "v", "Variance: bootstrap over v s"], "Age", "", columns=3, height=2.8, share_y=False)
    terms = np.arange(1, settings["horizon"] + 1)
    for sex in scale["sex"].to_numpy():
        one, colour = scale.sel(sex=sex), SEX_COLOURS[sex]
        for panel, name in zip(axes, "wv", strict=False):
            panel.plot(one["age"], one[f"{name}_raw"], ".", color=colour, markersize=3, alpha=0.6)
            panel.plot(one["age"], one[name], color=colour, label=f"{sex.capitalize()}s")
        axes[2].plot(terms, (one["variance"][terms] / one["v_raw"]).median("age") / terms, color=colour)
    axes[2].axhline(1, color=GREY, linewidth=0.8)
    axes[2].set(xlabel="Term s", ylim=(0, None))
    axes[0].legend()
    section.figure(
        figure,
        "scale",
        f"w and v before (dots) and after (lines) smoothing. v is fitted to the first {settings['variance_years']} "
        "years. The third panel divides the bootstrap's variance by the formula's. Where it is above 1, the formula's "
        "intervals are narrower than the bootstrap's. Projected tables use the bootstrap.",
    )


def turns(scale: xr.Dataset) -> str:
    """The sentence on what a change of trend adds to Li, Hardy and Tan's formula, if the scale allows for one."""
    if "trend_change" not in scale:
        return ""
    size = settings_of(scale)["trend_change"]
    return (
        f" To allow for a change of trend of {size:.2%} a year, (trend_change s)\u00b2 is added under the square root."
    )


def record(result: xr.Dataset) -> str:
    """The caveat that must be shown beside intervals that come from Lee-Carter alone."""
    settings = settings_of(result)
    return "" if settings.get("model") == OURS or settings.get("trend_change") else f" {LEE_CARTER_RECORD}"


def tabulate_scale(section: Section, scale: xr.Dataset, names: list[str], form: str = ".6f", lead: str = "") -> None:
    """The parameters, and the factor after twenty years, at round ages."""
    interval = settings_of(scale)["interval"]
    step = 10 if scale.sizes["age"] > 40 else 5 if scale.sizes["age"] > 15 else 1
    shown = scale.isel(age=scale["age"].to_numpy() % step == 0)
    factors = dict(zip(("Factor", "Lower", "Upper"), (0.5, *bounds(interval)), strict=True))
    found = improvement_factor(shown, _TERM, list(factors.values()))
    shown = shown[["base", *names]].assign(
        {name: found.sel(confidence=level).reset_coords(drop=True) for name, level in factors.items()}
    )
    rows = shown.to_dataframe(["sex", "age"]).reset_index()
    section.table(
        rows.assign(sex=rows["sex"].str.capitalize()).rename(columns={"sex": "Sex", "age": "Age", "base": "m"}),
        f"m is the central rate in {scale.attrs['base_year']}. {lead}'Factor' multiplies m after {_TERM} years, and "
        f"'Lower' and 'Upper' are its {100 * interval:g}% interval{' by the formula' * (not by_calendar_year(scale))}. "
        "The exports have every age and term." + record(scale),
        dict.fromkeys(names, form) | dict.fromkeys(factors, ".3f") | {"m": ".5f"},
    )


def describe_forecast(section: Section, model: xr.Dataset, scale: xr.Dataset, surface: xr.Dataset | None) -> None:
    figure, ours = rates_forecast_figure(scale, model, surface), by_calendar_year(scale)
    caption = (
        "Past rates and their forecast. The forecast starts from the base year's own smoothed rates, and not from the "
        "thin line of the fit."
    )
    caption = "Past rates, the underlying level that was fitted to them, and their forecast." if ours else caption
    caption += record(scale)
    if surface is None:
        section.figure(figure, "forecast", caption)
        return
    section.figure(
        figure, "forecast", f"{caption} Dotted lines bound the P-splines' interval, and may run off the chart."
    )
    new_notices(section, surface, scale)
    if not ours:
        draw_heat_map(
            section,
            surface["past_improvement"].dropna("year", how="all"),
            "heat_map",
            "Yearly improvement in m, smoothed by P-splines. Blue means that mortality is falling. Dotted lines "
            "follow those born in 1900, 1920 and so on. A streak along them is a cohort effect, which Lee-Carter does "
            "not project.",
        )


def new_notices(section: Section, result: xr.Dataset, scale: xr.Dataset) -> None:
    """Show a result's warnings, except those that are already at the head of the section."""
    for warning in warnings_of(result):
        if warning not in warnings_of(scale):
            section.notice(warning)


def draw_heat_map(section: Section, past: xr.DataArray, name: str, caption: str, until: int | None = None) -> None:
    """Draw a heat map of improvement by sex, year and age, with a line after the year `until`."""
    limit = float(np.quantile(np.abs(past), 0.97))
    figure, parts = sex_panels(past, "Year", "Age", height=3.8)
    first, last = int(past["year"][0]), int(past["year"][-1])
    for panel, one in parts:
        cells = heat_map(panel, one, limit)
        panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
        for born in range(first // 20 * 20 - 120, last, 20):
            panel.plot([first, last], [first - born, last - born], color=BLACK, linewidth=0.4, linestyle=":")
        if until:
            panel.axvline(until + 0.5, color=BLACK, linewidth=0.8)
    figure.colorbar(cells, ax=[panel for panel, _ in parts], format=PercentFormatter(1), extend="both")
    section.figure(figure, name, caption)


def rates_forecast_figure(
    scale: xr.Dataset, model: xr.Dataset | None = None, surface: xr.Dataset | None = None
) -> Figure:
    """A fan chart at three ages. `model` adds the past, and `surface` the P-splines' forecast."""
    settings = settings_of(scale)
    horizon, limits = settings["horizon"], bounds(settings["interval"])
    years, probabilities = scale.attrs["base_year"] + np.arange(horizon + 1), sorted({0.25, 0.75, *limits})
    title = SCALE_TITLES[scale.attrs["scale"]]
    ages = fitted_ages(scale)["age"] if model is None else model["age"][(model["exposure"] > 0).any(["sex", "year"])]
    figure, parts = age_panels(scale, some_ages(ages, 3), "m")
    for panel, cell in parts:
        only = {"sex": cell["sex"], "age": [cell["age"]]}
        one = scale.sel(only)
        fan = np.insert(rate_quantiles(one, horizon, probabilities)[..., 0], 0, one["base"].item(), axis=1)
        draw_fan(panel, years, fan, probabilities)
        crude = [] if model is None else _draw_past(panel, model.sel(cell))
        panel.plot(years, one["base"].item() * np.exp(best_log_factors(one, horizon)), color=BLUE, label=title)
        if surface is not None:
            rival = surface.sel(only)
            rates = rival["base"].item() * np.exp(best_log_factors(rival, horizon))
            later = surface.attrs["base_year"] + np.arange(horizon + 1)
            panel.plot(later, rates, color=ORANGE, label="P-splines")
            wide = rival["base"].item() * factor_quantiles(rival, horizon, limits)[..., 0]
            bounds_drawn = panel.plot(later, wide.T, color=ORANGE, linestyle=":", linewidth=0.9)
            bounds_drawn[0].set_label("P-splines' interval")
        rate_axis(panel, crude, fan)
    legend_below(figure, parts[0][0])
    return figure


def _draw_past(panel: Any, past: xr.Dataset) -> Any:
    """Draw the crude and fitted rates. Returns the crude rates, so that the axis can be fitted to them."""
    crude = ratio(past["deaths"], past["exposure"])
    panel.plot(past["year"], crude, ".", color=BLACK, markersize=3, label="Crude")
    fitted = past["smooth"] if "smooth" in past else np.exp(past["ax"] + past["bx"] * past["kt"])
    panel.plot(past["year"], fitted, color=BLUE, linewidth=0.7)
    return crude
