"""The section on the number of the living, and on how far the official counts were trusted."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from oldest.deaths.official import as_counted
from oldest.files import PathLike
from oldest.living.figures import ages_in, by_sex, is_forecast, last_known_year, legend, total
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, COLOURS, RED, panels, sex_panels

_YEARS_SHOWN = 5  # the number of past years shown, and the step between the forecast years


def describe_living(folder: PathLike, title: str, living: xr.Dataset, official: xr.Dataset | None = None) -> None:
    year, day = last_known_year(living), living.attrs["counted_on"]
    with Section(folder, f"{title}: the living", living) as section:
        section.text(
            f"The number of the very old on {day}, by age last birthday. {legend(living)} For a past year, the number "
            "is the later deaths of those lives, plus the survivors inferred at the end of "
            f"{living.attrs['last_deaths']}."
        )
        years = living["year"].to_numpy()
        shown = years[
            (years > year - _YEARS_SHOWN)
            & ((years <= year) | ((years - year) % _YEARS_SHOWN == 0) | (years == years[-1]))
        ]
        rows = [
            {"Sex": sex, "Year": str(each) + ", forecast" * is_forecast(living, each)}
            | {f"{age}+": total(part.sel(year=each, age=age)) for age in ages_in(living)}
            for sex, part in by_sex(living).items()
            for each in shown
        ]
        section.table(
            pd.DataFrame(rows),
            f"The number of people at or above each age on {day}. living.csv has every year and age.",
        )
        if living["at_or_above"].sel(age=100).notnull().any():
            beside = ", beside the official count where there is one" * (official is not None)
            caption = f"The number of centenarians, and of all people from age {ages_in(living)[0]}{beside}."
            section.figure(living_figure(living, official), "living", caption)
        if "count_weight" in living:
            _describe_trust(section, living)


def living_figure(living: xr.Dataset, official: xr.Dataset | None = None) -> Figure:
    """Plot the centenarians, and also the total from the youngest age, since many offices publish only that."""
    sexes, ages = living["sex"].to_numpy().tolist(), dict.fromkeys([100, ages_in(living)[0]])
    cells = [(sex, age) for age in ages for sex in sexes]
    titles = [f"{sex.capitalize()}s aged {age}+" for sex, age in cells]
    figure, axes = panels(titles, "Year", "Living", columns=len(sexes), height=2.7, share_y=False)
    mid_year = living.attrs["counted_on"] != "1 January"
    dates, end = living["year"] + 0.5 * mid_year, living.attrs["last_deaths"] + 1 - mid_year
    counted = None if official is None else as_counted(official).reindex(sex=sexes, year=living["year"])
    for panel, (sex, age) in zip(axes, cells, strict=True):
        one = living.sel(sex=sex, age=age)
        for part, style, label in ((slice(None, end), "-", "Estimated"), (slice(end, None), "--", "Forecast")):
            if len(dates.sel(year=part)) > 1:
                panel.plot(dates.sel(year=part), one["at_or_above"].sel(year=part), style, color=BLUE, label=label)
        if "at_or_above_low" in one:
            panel.fill_between(dates, one["at_or_above_low"], one["at_or_above_high"], color=BLUE, alpha=0.15, lw=0)
        if counted is not None and (theirs := counted["at_or_above"].sel(sex=sex, age=age)).notnull().any():
            panel.plot(counted["year"] + counted["when"], theirs, "o", color=RED, markersize=3, label="Official")
        panel.set_ylim(bottom=0)
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    _one_legend(figure, axes)
    return figure


def _describe_trust(section: Section, living: xr.Dataset) -> None:
    section.heading("How far the official counts were trusted")
    section.text(
        "For cohorts that have mostly died, the deaths show what each past count should have been. The model removes "
        "any persistent gap from the latest counts. The more the gaps have varied, the less weight it gives the counts."
    )
    gap = living["count_gap"]
    columns = {
        "Mean gap": gap.sum("count_date") / gap.count("count_date").where(lambda dates: dates > 0),
        "Its range": gap.max("count_date") - gap.min("count_date"),
        "Error, deaths alone": living["count_error_alone"],
        "Error, with counts": living["count_error"],
        "Weight of the counts": living["count_weight"],
    }
    rows = xr.Dataset(columns).to_dataframe(["sex", "count_band"]).dropna(how="all").rename_axis(["Sex", "Ages"])
    section.table(
        rows.reset_index(),
        "A gap is the ratio of the official count to the model's estimate, less 1, at the ages that the office gives. "
        f"The errors are standard errors of the number living at the end of {living.attrs['last_deaths']}. The weight "
        "is the share of that number's variance that the counts removed.",
        dict.fromkeys(columns, ".1%") | {"Mean gap": "+.1%", "Weight of the counts": ".0%"},
    )
    if gap.notnull().any():
        figure, parts = sex_panels(living, "Day of the count", "Gap from the model's estimate")
        for panel, one in parts:
            panel.axhline(0, color=BLACK, linewidth=0.6)
            for band, colour in zip(one["count_band"].to_numpy(), COLOURS, strict=False):
                if np.isfinite(gaps := one["count_gap"].sel(count_band=band)).any():
                    panel.plot(one["count_date"], gaps, "o-", color=colour, markersize=3, label=band)
            panel.yaxis.set_major_formatter(PercentFormatter(1))
        _one_legend(figure, [panel for panel, _ in parts])
        section.figure(figure, "gaps", "The gap at each count that was used. Earlier counts are used more sparsely.")


def _one_legend(figure: Figure, axes: list[Any]) -> None:
    lines = {label: line for panel in axes for line, label in zip(*panel.get_legend_handles_labels(), strict=True)}
    figure.legend(lines.values(), lines, loc="outside right center")
