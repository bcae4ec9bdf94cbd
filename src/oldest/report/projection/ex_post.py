"""The ex-post test, for the report."""

import xarray as xr

from oldest.datasets import spans
from oldest.projection.forecast_scores import score_rows
from oldest.report.projection.fans import age_panels, legend_below, rate_axis, some_ages
from oldest.report.projection.scale import new_notices
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREEN, GREY, ORANGE, PINK, RED
from oldest.settings.projection.projected_table import SCALE_TITLES

_COLOURS = {"lee_carter": BLUE, "p_spline": ORANGE, "aa": GREEN, "vbt_2001": PINK, "cmi_92": RED, "none": GREY}
_COLUMNS = {"error": "Error", "actual_to_expected": "Actual / forecast", "coverage": "Coverage", "width": "Half-width"}


def describe_ex_post(section: Section, test: xr.Dataset, model: xr.Dataset) -> None:
    population = test.sel(lives="population").dropna("age", how="all", subset=["actual"])
    population = population.dropna("year", how="all", subset=["actual"])
    interval = f"{100 * test.attrs['interval']:g}%"
    section.heading("Ex-post test")
    section.text(
        f"The model is fitted again to the years up to {test.attrs['fit_to']}, and each scale carries the same base "
        f"rates on to {spans(population['year'])}. All ages share one path of the index, so this is one trial of the "
        f"intervals, not many: coverage can be far from {interval} by chance."
    )
    new_notices(section, test, model)
    rows = score_rows(test).drop(columns="cells")
    rows = rows.assign(
        lives=rows["lives"].str.capitalize(), sex=rows["sex"].str.capitalize(), scale=rows["scale"].map(SCALE_TITLES)
    )
    section.table(
        rows.rename(columns=_COLUMNS | {"lives": "Lives", "sex": "Sex", "scale": "Scale"}),
        "Error: deaths misplaced by age and year, as a share of all deaths. Coverage: cells whose deaths fell in the "
        f"{interval} interval, whose median half-width is beside it. The published scales have no intervals.",
        dict.fromkeys(_COLUMNS.values(), ".1%"),
    )
    figure, parts = age_panels(population, some_ages(population["age"], 3), "m")
    for panel, cell in parts:
        one = population.sel(cell)
        own = one.sel(scale="lee_carter")
        band = {"color": BLUE, "alpha": 0.15, "linewidth": 0, "label": f"Lee-Carter's {interval}"}
        panel.fill_between(one["year"], own["lower"], own["upper"], **band)
        for name, colour in _COLOURS.items():
            if name in one["scale"]:
                panel.plot(one["year"], one["forecast"].sel(scale=name), color=colour, label=SCALE_TITLES[name])
        panel.plot(one["year"], one["actual"], ".", color=BLACK, label="Actual")
        rate_axis(panel, one["actual"], own["lower"], own["upper"], one["forecast"].sel(scale="none"))
    legend_below(figure, parts[0][0])
    section.figure(
        figure, "ex_post", f"The population's rates as forecast in {test.attrs['fit_to']}, and as they were."
    )
