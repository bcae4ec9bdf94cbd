"""The section that ranks the methods on a population's own past."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from oldest.datasets import settings_of, spans
from oldest.files import PathLike
from oldest.notices import UNCLASSIFIED
from oldest.numerics.arrays import ratio
from oldest.report.section import Section
from oldest.report.style import BLACK, sex_panels
from oldest.settings.base import LAST_AGE

_SCORES = {"total": "Total survivors", "cohorts": "Single cohorts", "q95": "q95", "q100": "q100", "annuity": "a95"}


def describe_backtest(folder: PathLike, title: str, scores: xr.Dataset, tables: xr.Dataset) -> None:
    stored = settings_of(tables)
    own = stored["method"] + (f" {stored['constrain_from']}+" if stored["constrain_from"] else "")
    own = "model" if stored.get("table_method") == "model" else own
    with Section(folder, f"{title}: the methods compared", scores, tables) as section:
        for warning in section.warnings:
            if warning.kind in ("backtest", UNCLASSIFIED):
                section.notice(warning)
        if stored.get("correct_ages"):
            corrected = " Only the model's current table has its ages corrected." * (own == "model")
            section.text(
                f"These comparisons use the ages as recorded, since the later deaths have those ages too.{corrected}"
            )
        if scores.sizes["cut"]:
            if "expected_deaths" in scores:
                _describe_tables(section, scores)
            section.heading("Survivors")
            ranking = method_ranking(scores)
            section.text(
                f"The deaths were cut off at each year of {spans(scores['cut'].to_numpy())} in turn. Each method's "
                "survivors and table were then compared with the deaths that came later. At most "
                f"{float(scores['unfinished'].max()):.1%} of those survivors were still alive at the end, and had to "
                f"be inferred. The best method here is '{ranking['Method'].iloc[0]}'. This study's table uses '{own}'. "
                "Neighbouring cut-off years share their errors, so a small lead means little."
            )
            section.table(
                ranking,
                "Mean absolute error over all cut-off years and sexes. The methods are ranked by their error in total "
                "survivors. Those marked 85+ or 90+ are constrained to the official totals from that age.",
                dict.fromkeys(_SCORES.values(), ".2%") | {"Bias in total": "+.2%"},
            )
            section.figure(
                errors_figure(scores["error"].sel(score="total")),
                "errors",
                "Error in total survivors at each cut-off year.",
            )
            for covered in scores["covered"].dropna("exposure_method", how="all").mean(["cut", "sex"]):
                shares = ", ".join(
                    f"{_SCORES[score]} {share:.0%}" for score, share in covered.to_series().dropna().items()
                )
                section.text(
                    f"How often the survivors' 90% intervals under '{covered['exposure_method'].item()}' contained the "
                    f"outcome: {shares}. For q and the annuity, the outcome is what the same recipe gives with the "
                    "true survivors, and not the true rate."
                )
        section.heading(f"The table for {tables.attrs['table_year']} under each method")
        section.table(
            table_rows(tables),
            "Every table but the model's is made by Howard's recipe."
            if own == "model"
            else "Each table is extended from the same ages as the study's own table.",
            {"Survivors": ",.0f"} | dict.fromkeys(("q95", "q100", "q105", "a95"), ".4f"),
        )
        if own in tables["exposure_method"]:
            section.figure(
                methods_figure(tables, own),
                "tables",
                f"The difference between each method's q and that of '{own}'. The bands are 90% intervals. For "
                "Howard's recipe, they allow only for error in the survivors and for random variation.",
            )


def _describe_tables(section: Section, scores: xr.Dataset) -> None:
    section.heading("Tables against the deaths that came later")
    actual, expected = scores["actual_deaths"], scores["expected_deaths"]
    errors = (expected / actual.where(actual > 0) - 1).sel(band="95+")
    pooled = actual.where(expected.notnull()).sum(["cut", "sex"]) / expected.sum(["cut", "sex"]).where(lambda e: e > 0)
    rows = pooled.transpose("table", "band").to_pandas().add_prefix("A/E ")
    rows.insert(0, "Error", abs(errors).mean(["cut", "sex"]))
    section.table(
        rows.sort_values("Error").reset_index(names="Table"),
        "At each cut-off year, a table and its scale are applied to the actual exposure of the next five years. "
        "'Error' is the mean absolute error in deaths at 95+. A/E is actual over expected deaths, over all cut-off "
        "years. 'model' is `table_method: model`. The others are Howard's recipe, with its default settings, on each "
        "method's exposure.",
        dict.fromkeys(rows, ".3f") | {"Error": ".2%"},
    )
    section.figure(
        errors_figure(errors.rename(table="exposure_method")), "deaths", "Error in the next five years' deaths at 95+."
    )
    held = scores["held"].mean(["cut", "sex"]).dropna("table", how="all").to_series().unstack(sort=False)
    section.table(
        held.reset_index(names="Table"),
        "How often each table's 90% intervals contained the next five years' deaths, and the actual rates of the "
        "table's own year. The intervals are widened for random variation in those outcomes.",
        ".0%",
    )


def method_ranking(scores: xr.Dataset) -> pd.DataFrame:
    errors = abs(scores["error"]).mean(["cut", "sex"]).to_series().unstack(sort=False).rename(columns=_SCORES)
    errors.insert(1, "Bias in total", scores["error"].sel(score="total").mean(["cut", "sex"]))
    rank = errors["Total survivors"].where(scores["ranked"].to_numpy()).rank(method="first").sort_values()
    rows = errors.loc[rank.index].reset_index(names="Method")
    rows.insert(0, "Rank", [None if np.isnan(place) else str(int(place)) for place in rank])
    return rows


def errors_figure(errors: xr.DataArray) -> Figure:
    figure, parts = sex_panels(100 * errors.transpose("exposure_method", ...), "Last year of deaths", "Error, %")
    for panel, one in parts:
        for method in one:
            panel.plot(
                method["cut"],
                method,
                marker=".",
                label=method["exposure_method"].item() if method.notnull().any() else None,
            )
        panel.axhline(0, color=BLACK, linewidth=0.6)
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure


def table_rows(tables: xr.Dataset) -> pd.DataFrame:
    columns = {("", "Method"): tables["exposure_method"].to_numpy()}
    for sex in tables["sex"].to_numpy():
        one, group = tables.sel(sex=sex), f"{sex.capitalize()}s"
        columns[group, "Survivors"] = one["survivors"].to_numpy()
        columns |= {(group, f"q{age}"): one["q"].sel(age=age).to_numpy() for age in (95, 100, 105)}
        columns[group, "a95"] = one["annuity"].sel(age=95).to_numpy()
    return pd.DataFrame(columns)


def methods_figure(tables: xr.Dataset, own: str) -> Figure:
    figure, parts = sex_panels(tables.sel(age=slice(None, LAST_AGE - 1)), "Age", "Difference in q, %")
    for panel, one in parts:
        base = one["q"].sel(exposure_method=own)
        for method in one["exposure_method"].to_numpy():
            table = one.sel(exposure_method=method)
            (line,) = panel.plot(one["age"], 100 * (ratio(table["q"], base) - 1), label=method)
            if "q_low" in table:
                bounds = (100 * (ratio(table[end], base) - 1) for end in ("q_low", "q_high"))
                panel.fill_between(one["age"], *bounds, color=line.get_color(), alpha=0.12, linewidth=0)
    figure.legend(*parts[0][0].get_legend_handles_labels(), loc="outside right center")
    return figure
