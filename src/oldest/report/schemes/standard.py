"""The sections on a scheme against its standard table, and against the national table at high ages."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, warnings_of
from oldest.files import PathLike
from oldest.graduation.stored_rows import records
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREY, RED, SEX_COLOURS, panels

_COLUMNS = {"basis": "By", "sex": "Sex", "level": "", "ages": "Ages", "deaths": "Deaths", "actual": "Actual"}
_COLUMNS |= {"expected": "Expected", "ratio": "A/E", "low": "From", "high": "To"}
_CREDIBILITY = {"deaths_needed": "Deaths for full credibility", "credibility": "Z", "credible_ratio": "Credible A/E"}
_FORMATS = dict.fromkeys(("A/E", "From", "To", "Credible A/E"), ".1%") | {"Z": ".2f", "Expected": ",.1f"}
_FORMATS |= dict.fromkeys(("Deaths", "Actual", _CREDIBILITY["deaths_needed"]), ",.0f")
_LEVELS = {"age": "Ages", "high ages": "Ages", "year": "Year", "pension": "Pension"}
_HIGHEST = 250  # per cent; the wide intervals of bands with few deaths would flatten the rest
_MOST_LABELS = 12


def describe_standard(folder: PathLike, title: str, measured: xr.Dataset, weighting: str = "lives") -> None:
    """The summary gives only the ratio by the `weighting` on which the table is made."""
    rows, settings = records(measured, "ratios"), settings_of(measured)["measuring"]["credibility"]
    overall = rows[rows["split"] == "all"]
    with Section(folder, f"{title}: against the standard", measured) as section:
        answers = {
            row.basis: f"{row.ratio:.1%} by {row.basis} ({row.low:.1%} to {row.high:.1%})"
            for row in overall.groupby("basis", sort=False).tail(1).itertuples()
        }
        section.text(
            f"The standard is {measured.attrs['standard']}. Deaths are {', and '.join(answers.values())} of those that "
            "it expects."
        )
        section.answer(f"Deaths are {answers.get(weighting, answers['lives'])} of the standard's.")
        for warning in warnings_of(measured):
            section.notice(warning)
        section.table(
            _shown(overall.drop(columns="level"), _COLUMNS | _CREDIBILITY),
            "Actual over expected deaths (A/E), with its 95% interval. With full credibility, the A/E is within "
            f"{settings['tolerance']:.0%} of its true value with probability {settings['probability']:.0%}. The "
            "credible A/E is a weighted mean, with the weight Z on the scheme's own A/E and 1 - Z on 100%.",
            _FORMATS,
        )
        splits = {str(split): own for split, own in rows.groupby("split", sort=False) if split != "all"}
        section.figure(
            actual_to_expected_figure(rows),
            "actual_to_expected",
            f"Actual over expected, with 95% intervals, which are cut off at {_HIGHEST}%.",
        )
        for split, own in splits.items():
            caption = "Ages below 90, and ages 90 and over." if split == "high ages" else f"By {split}."
            columns = _COLUMNS | _CREDIBILITY | {"level": _LEVELS.get(split, "Group")}
            section.table(_shown(own, columns), caption, _FORMATS, folded=True)


def describe_high_ages(folder: PathLike, title: str, check: xr.Dataset) -> None:
    bands, effects = records(check, "bands"), records(check, "effects")
    with Section(folder, f"{title}: ages 90 and over", check) as section:
        section.text(f"The national table is {check.attrs['national']}.")
        if bands.empty:
            section.text("The scheme has no exposure from age 90 for the sexes in that table, so nothing is checked.")
            return
        if ages := check.attrs["carried_back"]:
            section.text(
                f"That table has no rates at ages {ages}, so it is extrapolated down to them by Kannisto's law."
            )
        for warning in warnings_of(check):
            section.notice(warning)
        if not check.attrs["too_light"]:
            section.text(
                "The scheme's mortality is not implausibly light. Where the intervals are wide, that proves little."
            )
        section.table(_shown(bands, _COLUMNS), "Actual over expected deaths by lives, with 95% intervals.", _FORMATS)
        figure = high_ages_figure(bands, settings_of(check)["lightest"])
        section.figure(figure, "high_ages", "Unreported deaths show as a percentage that is low, and falls with age.")
        amounts = {
            heading: [f"{value:,.0f}" if value > 1000 else f"{value:.4f}" for value in effects[name]]
            for name, heading in (("stated", "On the base ending"), ("at_national_rates", "At national rates"))
        }
        section.table(
            pd.DataFrame({"": effects["quantity"].map(lambda text: text[0].upper() + text[1:])} | amounts).assign(
                Change=effects["change"]
            ),
            "The values if every rate from age 90 were at least the national rate. Any figure that also takes out "
            "pensions assumes that each band's whole shortfall of deaths is due to members who have died unreported. "
            "That change is therefore an upper bound.",
            {"Change": "+.2%"},
        )


def _shown(rows: pd.DataFrame, columns: dict[str, str]) -> pd.DataFrame:
    return rows[[name for name in columns if name in rows]].rename(columns=columns)


def actual_to_expected_figure(ratios: pd.DataFrame) -> Figure:
    parts = {
        f"By {split}: {basis}": own
        for split, rows in ratios[~ratios["split"].isin(["all", "high ages"])].groupby("split", sort=False)
        for basis, own in rows.groupby("basis", sort=False)
    }
    figure, axes = panels(list(parts), "", "A/E, %", height=2.8, share_y=False)
    for panel, rows in zip(axes, parts.values(), strict=True):
        _draw(panel, rows)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _draw(panel: Any, rows: pd.DataFrame) -> None:
    # The last sex is "both" where there are two, and so has every level.
    levels = list(dict.fromkeys([*rows["level"][rows["sex"] == rows["sex"].iloc[-1]], *rows["level"]]))
    rows = rows[rows["sex"] != "both"]
    for sex, own in rows.groupby("sex"):
        x = own["level"].map(levels.index) + {RED: -0.1, BLUE: 0.1}[SEX_COLOURS[str(sex)]] * (rows["sex"].nunique() > 1)
        panel.vlines(x, 100 * own["low"], 100 * own["high"], color=SEX_COLOURS[str(sex)], linewidth=1)
        panel.plot(x, 100 * own["ratio"], "o", ms=4, color=SEX_COLOURS[str(sex)], label=f"{str(sex).capitalize()}s")
    panel.axhline(100, color=BLACK, linewidth=0.7)
    step = -(-len(levels) // _MOST_LABELS)
    crowded = sum(map(len, levels[::step])) > 36
    panel.set_xticks(np.arange(len(levels))[::step], [text[:20] for text in levels[::step]], rotation=45 * crowded)
    top = min(panel.get_ylim()[1], max(_HIGHEST, 120 * rows["ratio"].median()))
    panel.set(xlim=(-0.6, len(levels) - 0.4), ylim=(max(panel.get_ylim()[0], 0), top))


def high_ages_figure(bands: pd.DataFrame, lightest: float) -> Figure:
    figure, (panel,) = panels(["Deaths as % of the national table"], "Age", "%")
    _draw(panel, bands[bands["ages"] != "90+"].rename(columns={"ages": "level"}))
    panel.axhline(100 * lightest, color=GREY, linestyle=":", label="Lightest plausible")
    panel.legend(loc="lower left", ncols=3)
    return figure
