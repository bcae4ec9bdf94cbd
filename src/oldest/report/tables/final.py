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

_FEWEST_LIVES = 50  # for a raw rate to be drawn without its error
_LOG_BELOW = 92  # the first age under which q is drawn on a log scale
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
            "q: chance of dying within a year of the birthday. e: complete expectation of life. a: annuity of 1 a year "
            f"in arrears at {table.attrs['interest']:.2%}; the cohort value allows for later improvement. Grey rates "
            "rest on a model or a rule, or on deaths whose recorded ages are doubted or were corrected.",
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
            f"The mortality model's underlying rates for {year}, without passing shocks. It was fitted to the deaths "
            f"of {table.attrs['model_years']} at ages {table.attrs['model_ages']}"
            f"{', and to the official counts' * table.attrs.get('counts_used', 0)}. The top ages follow their own "
            f"deaths as far as those carry, and beyond that lean halfway between steps of {settings['step']:g} a year "
            f"of age and a plateau. They close at {LAST_AGE}. "
            "Improvement is the forecast's mean over its first ten years."
        ) + (
            f" Other populations that inform its trend and shocks: {table.attrs['peers']}."
            if table.attrs["peers"]
            else _within(table)
        )
    return (
        f"From the deaths of {settings['years'][0]}-{settings['years'][1]}, with exposure by the method "
        f"'{settings['method']}'. The rates of the birthdays of {table.attrs['average_years']} are averaged, "
        f"graduated, extended by {settings['step']:g} a year of age, closed at {LAST_AGE} and moved to {year}."
    )


def _within(table: xr.Dataset) -> str:
    if "parent_correlation" not in table.attrs:
        return ""
    return (
        " It is modelled within a parent, whose mortality it takes times a smooth ratio. The correlation between their "
        f"trends is put at {table.attrs['parent_correlation']:.2f}."
    )


def _describe_model(section: Section, table: xr.Dataset) -> None:
    section.table(
        interval_rows(table, {"q": "q", "annuity": "a", "cohort_annuity": "a, cohort"}),
        "90% intervals for the real rates and their values. They allow for the inferred survivors, the trend, chance "
        "in past deaths, ages spread from a group, and a usual year's shock; not for a pandemic. "
        + ("They allow for wrong ages." if "q_recorded" in table else "They take the recorded ages to be right."),
        ".4f",
    )
    section.figure(
        raw_rates_figure(table),
        "table",
        f"The table and its 90% interval, against the raw rates of the birthdays of {table.attrs['raw_years']}, which "
        "include those years' shocks.",
    )
    describe_levels(section, table)
    describe_forecast(section, table)


def _describe_recipe(section: Section, table: xr.Dataset) -> None:
    if "q_low" in table:
        section.table(
            interval_rows(table, {"q": "q", "annuity": "a"}),
            "90% intervals for this recipe's result alone: error in the inferred survivors (model error included) and "
            "chance in the deaths. They leave out the trend, shocks and the steps, and often miss the year's real "
            "rate. For intervals that hold it, use `table_method: model`.",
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
        f"The table against the raw rates of {table.attrs['average_years']}, with bars of one standard deviation. "
        "It differs from their graduation by the extension and by improvement.",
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
