"""The section on the years as they happened."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.exporting.estimates import sex_heading
from oldest.exporting.life_tables import period
from oldest.files import PathLike
from oldest.observed.figures import expectations, in_full, key_ages
from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS, panels

_YEARS_SHOWN = 10


def describe_observed(folder: PathLike, title: str, life: xr.Dataset) -> None:
    years, sexes = life["year"].to_numpy().tolist(), life["sex"].to_numpy().tolist()
    last = life.sel(year=years[-1])
    with Section(folder, f"{title}: the years as they happened", life) as section:
        (_, *headings), first, *_ = expectations(last)
        each = "; ".join(f"{heading.lower()} {text}" for heading, text in zip(headings, first[1:], strict=True))
        section.answer(f"In the life table for {period(years[-1], life)} as it happened, {first[0]} is: {each}.")
        section.text(
            "Each year's rates are its own deaths divided by its person-years lived. They follow HMD's Methods "
            "Protocol, version 6, which smooths only the oldest ages. The 90% intervals allow for random variation in "
            "the deaths. observed_tables.csv has every year and age."
        )
        section.figure(expectations_figure(life, title), "observed", "Period expectations of life, with 90% intervals.")
        rows = [
            {"Year": period(year, life), "Figure": label} | dict(zip(headings, texts, strict=True))
            for year in years[: -_YEARS_SHOWN - 1 : -1]
            for label, *texts in expectations(life.sel(year=year))[1:]
        ]
        section.table(
            pd.DataFrame(rows).sort_values("Figure", kind="stable"), "Period expectations of life in recent years."
        )
        for sex in sexes:
            columns, *cells = in_full(last.sel(sex=sex))
            caption = f"{sex_heading(sex)}: the life table for {period(years[-1], life)}."
            section.table(pd.DataFrame(cells, columns=columns), caption, folded=True)


def expectations_figure(life: xr.Dataset, title: str = "") -> Figure:
    ages, pool = key_ages(life), life.attrs.get("pooled_years", 1)
    year = f"Last of {pool} pooled years" if pool > 1 else "Year"
    figure, axes = panels([f"e{age}" for age in ages], year, "Years", columns=len(ages), share_y=False)
    for panel, age in zip(axes, ages, strict=True):
        for sex in (sex for sex in SEX_COLOURS if sex in life["sex"]):
            one, colour = life.sel(sex=sex, age=age), SEX_COLOURS[sex]
            panel.plot(one["year"], one["e"], ".-", color=colour, markersize=3, label=sex_heading(sex))
            if "e_low" in one:
                panel.fill_between(one["year"], one["e_low"], one["e_high"], color=colour, alpha=0.15, linewidth=0)
    axes[0].legend(title=title[:40])
    return figure
