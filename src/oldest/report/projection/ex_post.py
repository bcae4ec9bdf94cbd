"""The ex-post test, for the report."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of
from oldest.projection.forecast_scores import cut_rows, score_rows
from oldest.report.projection.fans import age_panels, legend_below, rate_axis, some_ages
from oldest.report.projection.scale import new_notices
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY
from oldest.settings.projection.age_period_cohort import OURS
from oldest.settings.scales import SCALE_TITLES

_COLOURS = {
    OURS: BLUE,
    "lee_carter": SKY,
    "p_spline": ORANGE,
    "aa": GREEN,
    "vbt_2001": PINK,
    "cmi_92": RED,
    "none": GREY,
}
_COLUMNS = {
    "error": "Error",
    "actual_to_expected": "Actual / forecast",
    "coverage": "Coverage",
    "width": "Half-width",
    "interval_score": "Interval score",
    "error_90": "Error at 90+",
    "coverage_90": "Coverage at 90+",
}


def describe_ex_post(section: Section, test: xr.Dataset, model: xr.Dataset) -> None:
    population, interval, lead = _tested(test)
    cuts = test["cut"].to_numpy() if "cut" in test.dims else [test.attrs["fit_to"]]
    section.heading("Ex-post test")
    section.text(
        f"The models are fitted again to the years up to {', '.join(map(str, cuts))}, and their forecasts are compared "
        f"with the actual deaths up to {int(population['year'][-1])}. Each model starts from its own base rates. The "
        f"other scales start from those of {SCALE_TITLES[lead]}. All ages and cut-off years share one history, so this "
        f"is hardly more than one trial of the intervals. Their coverage can therefore be far from {interval} by "
        "chance."
    )
    new_notices(section, test, model)
    added = "Poisson variation" if "interval_score" in test else "random variation and the model's dispersion"
    _scores(
        section,
        score_rows(test),
        "'Error' is the absolute error in deaths, summed over ages and years, as a share of all deaths. 'Coverage' is "
        f"the share of cells whose deaths fell within the exported {interval} interval, widened for {added}. "
        "'Half-width' is that interval's median half-width. 'Interval score' is its width plus a penalty for each "
        "miss, so lower is better. The published scales have no intervals.",
    )
    if len(cuts) > 1:
        _scores(section, cut_rows(test), "The same scores at each cut-off year.", folded=True)
    figure = ex_post_figure(test)
    section.figure(
        figure, "ex_post", f"The population's rates as forecast in {test.attrs['fit_to']}, and the actual rates."
    )


def _scores(section: Section, rows: pd.DataFrame, caption: str, *, folded: bool = False) -> None:
    rows = rows.assign(
        lives=rows["lives"].str.capitalize(), sex=rows["sex"].str.capitalize(), scale=rows["scale"].map(SCALE_TITLES)
    )
    labels = {name: name.capitalize() for name in ("lives", "sex", "cut", "rank", "scale") if name in rows}
    shown = rows[[*labels, *(name for name in _COLUMNS if name in rows and rows[name].notna().any())]]
    section.table(
        shown.rename(columns=_COLUMNS | labels), caption, dict.fromkeys(_COLUMNS.values(), ".1%"), folded=folded
    )


def ex_post_figure(test: xr.Dataset) -> Figure:
    population, interval, lead = _tested(test)
    figure, parts = age_panels(population, some_ages(population["age"], 3), "m")
    for panel, cell in parts:
        one = population.sel(cell)
        own = one.sel(scale=lead)
        band = {"color": BLUE, "alpha": 0.15, "linewidth": 0, "label": f"{SCALE_TITLES[lead]}: {interval}"}
        panel.fill_between(one["year"], own["lower"], own["upper"], **band)
        for name, colour in _COLOURS.items():
            if name in one["scale"]:
                panel.plot(one["year"], one["forecast"].sel(scale=name), color=colour, label=SCALE_TITLES[name])
        panel.plot(one["year"], one["actual"], ".", color=BLACK, label="Actual")
        rate_axis(panel, one["actual"], own["lower"], own["upper"], one["forecast"].sel(scale="none"))
    legend_below(figure, parts[0][0], 5)
    return figure


def _tested(test: xr.Dataset) -> tuple[xr.Dataset, str, str]:
    """The population's cells that were scored, the interval in words, and the study's own model."""
    population = test.sel(lives="population").dropna("age", how="all", subset=["actual"])
    population = population.dropna("year", how="all", subset=["actual"])
    interval, lead = f"{100 * test.attrs['interval']:g}%", settings_of(test).get("model", "lee_carter")
    return population, interval, lead
