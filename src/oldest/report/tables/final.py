"""The section on a population's final table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of
from oldest.files import PathLike
from oldest.quality.in_brief import in_brief
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREY, ORANGE, RED, SEX_COLOURS, log_scale, sex_panels, small_panel
from oldest.report.tables.ages import describe_correction
from oldest.report.tables.model import describe_forecast, describe_levels
from oldest.settings.base import FIRST_AGE, LAST_AGE, LAST_GRADUATED_AGE
from oldest.tables.headline import basis_in_words, heading, headline, legend

_FEWEST_LIVES = 50  # the least exposure at which a raw rate is drawn without an error bar
_LOG_BELOW = 92  # q is drawn on a log scale if the table starts below this age
_SHOWN = {"q": "q", "life_expectancy": "e", "annuity": "a", "cohort_annuity": "a, cohort", "basis": "Basis"}


def describe_table(folder: PathLike, title: str, table: xr.Dataset, quality: xr.Dataset) -> None:
    from_model = "forecast" in table
    with Section(folder, f"{title}: the {heading(table)}", table, quality) as section:
        section.text(_how_made(table))
        # The model has a scale for each sex, and Howard's recipe one for both.
        actual = f"q in {table.attrs.get('actual_year')} as it happened"
        shown = {"q": "q"} | ({"q_actual": actual} if "q_actual" in table else {}) | _SHOWN
        shown |= {"improvement": "Improvement"} if from_model else {}
        later = pd.DataFrame({"Improvement": table["improvement"][0]}, index=table["age"])
        rows = pd.concat(
            {"": pd.DataFrame({"Age": table["age"]}, index=table["age"])}
            | {
                f"{str(sex).capitalize()}s": table[list(shown)]
                .sel(sex=sex, drop=True)
                .to_pandas()
                .rename(columns=shown)
                for sex in table["sex"].to_numpy()
            }
            | ({} if from_model else {"Later years": later}),
            axis="columns",
        )
        muted = pd.DataFrame(
            {column: rows.get((column[0], "Basis"), pd.Series("observed", rows.index)) != "observed" for column in rows}
        )
        section.table(
            rows.replace("observed", basis_in_words("observed")),
            "q is the probability of dying within a year of the birthday. e is the complete expectation of life, and "
            f"a is the annuity of 1 a year in arrears at {table.attrs['interest']:.2%}. The cohort annuity allows for "
            "later improvement. Rates in grey come from a model or a rule, or from deaths whose recorded ages are in "
            "doubt or were corrected.",
            {"q": ".5f", actual: ".5f", "e": ".3f", "a": ".4f", "a, cohort": ".4f", "Improvement": ".3%"},
            muted=muted,
        )
        section.offer_last_table()
        section.headline(headline(table), legend(table), section.title)
        section.starts_at(table["age"].min().item())
        section.verdict(in_brief(quality))
        section.key_figure(table_figure(table), "The table, and recent raw rates as dots.")
        if settings_of(table).get("correct_ages"):
            describe_correction(section, table, quality)
        (_describe_model if from_model else _describe_recipe)(section, table)


def _how_made(table: xr.Dataset) -> str:
    year, settings = table.attrs["table_year"], settings_of(table)
    if "forecast" in table:
        return (
            f"The table gives the mortality model's underlying rates for {year}, without temporary shocks. The model "
            f"was fitted to the deaths of {table.attrs['model_years']} at ages "
            f"{table.attrs['model_ages']}{', and to the official counts' * table.attrs.get('counts_used', 0)}. At the "
            "highest ages, the rates follow the deaths for as long as there are enough of them. Beyond that, they tend "
            f"to the mean of two assumptions: that q rises by {settings['step']:g} for each year of age, and that "
            f"mortality reaches a plateau. The table closes at {LAST_AGE}. The improvement shown is the mean over the "
            "first ten years of the forecast."
        ) + (
            f" The model also learns about the trend and the shocks from {table.attrs['peers']} more population"
            + ("s." if table.attrs["peers"] > 1 else ".")
            if table.attrs["peers"]
            else _within(table)
        )
    return (
        f"The table is made from the deaths of {settings['years'][0]}-{settings['years'][1]}, with exposure by the "
        f"method '{settings['method']}'. The rates for the years of age that start in {table.attrs['average_years']} "
        f"are averaged and graduated. They are then extended in steps of {settings['step']:g} for each year of age, "
        f"closed at {LAST_AGE}, and adjusted for improvement to {year}."
    )


def _within(table: xr.Dataset) -> str:
    if "parent_correlation" not in table.attrs:
        return ""
    return (
        " The population is modelled within a parent population: its mortality is the parent's times a smooth ratio. "
        f"The correlation between their trends is estimated at {table.attrs['parent_correlation']:.2f}."
    )


def _describe_model(section: Section, table: xr.Dataset) -> None:
    section.table(
        interval_rows(table, {"q": "q", "annuity": "a", "cohort_annuity": "a, cohort"}),
        "90% intervals for the true rates and the values made from them. They allow for error in the inferred "
        "survivors and in the trend, for random variation in past deaths, for deaths spread from a group of ages, and "
        "for an ordinary year's shock. They do not allow for a pandemic. "
        + (
            "They allow for misreported ages."
            if "q_recorded" in table
            else "They assume that the recorded ages are right."
        ),
        ".4f",
    )
    section.figure(
        raw_rates_figure(table),
        "table",
        "The table and its 90% interval, against the raw rates for the years of age that start in "
        f"{table.attrs['raw_years']}. The raw rates include those years' shocks.",
    )
    describe_levels(section, table)
    describe_forecast(section, table)


def _describe_recipe(section: Section, table: xr.Dataset) -> None:
    if "q_low" in table:
        section.table(
            interval_rows(table, {"q": "q", "annuity": "a"}),
            "90% intervals for the result of Howard's recipe. They allow for error in the inferred survivors (model "
            "error included) and for random variation in the deaths. They do not allow for error in the trend or in "
            "the steps that extend the table, or for shocks, so they often miss the year's true rate. For intervals "
            "that cover it, use `table_method: model`.",
            ".4f",
        )
    section.heading("Judgments")
    section.table(
        pd.DataFrame([row for sex in table["sex"].to_numpy() for row in _judgments(table.sel(sex=sex))]),
        "Howard made these choices by eye. Set `extend_from` and `past_improvement` in the study to make your own.",
    )
    section.figure(
        raw_rates_figure(table),
        "table",
        f"The table against the raw rates of {table.attrs['average_years']}, with bars of one standard deviation. The "
        "table differs from the graduated rates because it is extended and adjusted for improvement.",
    )


def interval_rows(dataset: xr.Dataset, names: Mapping[str, str]) -> pd.DataFrame:
    """For each sex and a few ages, each named variable between its `_low` and `_high`."""
    ages = [age for age in (50, 65, 80, 95, 100, 105, 110) if age in dataset["age"]]
    rows = dataset.sel(age=ages)[[name + end for name in names for end in ("", "_low", "_high")]]
    frame = rows.to_dataframe(["sex", "age"]).reset_index()
    frame.columns = pd.MultiIndex.from_tuples(
        [("", "Sex"), ("", "Age"), *((label, end) for label in names.values() for end in ("Estimate", "5%", "95%"))]
    )
    return frame


def draw_raw_rates(panel: Any, rates: xr.Dataset) -> None:
    """Raw rates with error bars; hollow where over a twentieth of the deaths have a modelled age."""
    modelled = rates["modelled"].to_numpy() > 0.05
    for chosen, face, label in ((~modelled, RED, "Raw, \u00b11 sd"), (modelled, "white", "Raw, with modelled ages")):
        if chosen.any():
            part = rates.isel(age=chosen)
            style = {"fmt": "o", "ms": 4, "color": RED, "mfc": face, "elinewidth": 0.8, "capsize": 2}
            panel.errorbar(part["age"], part["raw"], part["raw_sd"], label=label, **style)


def _judgments(table: xr.Dataset) -> list[dict[str, str]]:
    sex, rate = f"{table['sex'].item().capitalize()}s", float(table["past_improvement"][0])
    past = f"{rate:.2%} at {FIRST_AGE}, to 0 at {int(table['past_zero_at'])}" if rate else "none"
    judgments = (
        ("Extend from", f"age {int(table['extend_from'])}", table["extend_reason"].item()),
        ("Past improvement", past, table["past_reason"].item()),
        ("The average stands for", f"{float(table['centre_year']):.1f}", "the mean year, weighted by exposure"),
    )
    return [{"Sex": sex, "Judgment": name, "Choice": choice, "Why": why} for name, choice, why in judgments]


def table_figure(table: xr.Dataset) -> Figure:
    figure, panel = small_panel("Age", "q")
    for sex in table["sex"].to_numpy():
        one, colour = table.sel(sex=sex, age=slice(None, LAST_GRADUATED_AGE)), SEX_COLOURS[sex]
        panel.plot(one["age"], one["q"], color=colour, linestyle="-", label=f"{sex.capitalize()}s")
        panel.plot(one["age"], one["raw"].where(one["exposure"] >= _FEWEST_LIVES), ".", color=colour, markersize=4)
        if "q_low" in one:
            panel.fill_between(one["age"], one["q_low"], one["q_high"], color=colour, alpha=0.15, linewidth=0)
    if table["age"][0] < _LOG_BELOW:
        log_scale(panel)
    panel.legend(loc="upper left")
    return figure


def raw_rates_figure(table: xr.Dataset) -> Figure:
    figure, parts = sex_panels(table.sel(age=slice(None, LAST_AGE - 1)), "Age", "q")
    for panel, one in parts:
        draw_raw_rates(panel, one)
        if "extend_from" in one:
            panel.plot(one["age"], one["graduated"], color=GREY, label="Graduated")
            panel.plot(one["age"], one["average"], color=ORANGE, linestyle="--", label="Extended")
            panel.axvline(int(one["extend_from"]), color=BLACK, linewidth=0.6, linestyle=":")
        panel.plot(one["age"], one["q"], color=BLUE, linewidth=2, label=heading(table).capitalize())
        if "q_actual" in one:
            label = f"{table.attrs['actual_year']} as it happened"
            panel.plot(one["age"], one["q_actual"], color=BLACK, linewidth=1, linestyle="--", label=label)
        if "q_low" in one:
            panel.fill_between(one["age"], one["q_low"], one["q_high"], color=BLUE, alpha=0.15, linewidth=0)
        if one["age"][0] < _LOG_BELOW:
            log_scale(panel)
        else:
            panel.set_ylim(0.1, max(0.8, float(np.max(one["q"])) + 0.05))
        panel.legend(loc="upper left")
    return figure
