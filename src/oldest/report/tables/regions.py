"""The section that compares a group of regions."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oldest.files import PathLike
from oldest.regions.comparison import COUNTS, PARENT, REGION, SUM, Comparison
from oldest.report.section import Section
from oldest.report.style import SEX_COLOURS, panels
from oldest.tables.headline import with_interval

_DECIMALS = {"e0": 2, "e65": 2, "q95": 4, "q100": 4}
_MEANINGS = {
    "e": "e is the expectation of life as it happened.",
    "q": "q is at the underlying level, if the table comes from the model.",
}
_YEARS = {"e": "observed_years", "q": "table_year"}
_MOST_LETTERS = 30


def describe_regions(folder: PathLike, group: str, compared: Comparison) -> None:
    rows = compared.rows
    with Section(folder, f"{group}: the regions compared") as section:
        section.simulated, section.warnings = compared.simulated, compared.warnings
        figures = [name for name in _DECIMALS if name in rows and rows[name][rows["kind"] == REGION].notna().any()]
        section.answer(_on_the_sum(compared) + f"results/{group}/regions.csv compares them.")
        caption = " ".join(dict.fromkeys(_MEANINGS[name[0]] for name in figures))
        section.headline(_headline(rows, figures[0]), f"With 90% intervals. {_MEANINGS[figures[0][0]]}", section.title)
        section.stands_for(rows["region"][rows["kind"] == REGION].unique())
        section.figure(_figure(rows, figures), "regions", f"The regions, with 90% intervals. {caption}")
        counts = {name: text.capitalize() for name, text in COUNTS.items() if name in rows}
        shown = rows[["region", "sex", *figures, *counts]].rename(columns={"region": "Region", "sex": "Sex"} | counts)
        section.table(
            shown,
            f"{caption} The deaths are those of all the years that the regions share, and the numbers living are for "
            f"{' or '.join(rows['living_on'].dropna().unique())}. regions.csv has the intervals.",
            {name: f".{places}f" for name, places in _DECIMALS.items()} | dict.fromkeys(counts.values(), ",.0f"),
            muted=shown.apply(lambda _: rows["kind"] == SUM),
        )


def _headline(rows: pd.DataFrame, name: str) -> list[list[str]]:
    known = rows[rows[name].notna() & rows["sex"].isin(SEX_COLOURS)]
    labels = known["region"] + ", " + known[_YEARS[name[0]]]
    texts = [with_interval(row.dropna(), name, _DECIMALS[name]) for _, row in known.iterrows()]
    known = known.assign(text=texts, label=labels)
    cells = known.pivot_table("text", "label", "sex", "first", sort=False)
    return [[name, *(f"{sex.capitalize()}s" for sex in cells)], *map(list, cells.fillna("").itertuples())]


def _on_the_sum(compared: Comparison) -> str:
    if not compared.gaps:
        return ""
    parent = compared.rows["region"][compared.rows["kind"] == PARENT].iloc[0]
    gaps = ", ".join(f"{gap:+z.1%} in the {COUNTS[name]}" for name, gap in compared.gaps.items())
    return f"The regions' sum differs from {parent} by {gaps}. The regions are not adjusted to agree with it. "


def _figure(rows: pd.DataFrame, figures: list[str]) -> Figure:
    regions = rows[rows["kind"] == REGION]
    names = list(regions.groupby("region")[figures[0]].mean().sort_values(ascending=figures[0][0] == "e").index)
    titles = [f"{name}, {' or '.join(regions[_YEARS[name[0]]].dropna().unique())}" for name in figures]
    figure, axes = panels(titles, "", "", columns=len(figures), height=1.3 + 0.3 * len(names))
    for panel, name in zip(axes, figures, strict=True):
        panel.xaxis.set_major_locator(MaxNLocator(4))
        for shift, (sex, colour) in zip((0.14, -0.14), SEX_COLOURS.items(), strict=True):
            own = regions[regions["sex"] == sex].set_index("region").reindex(names).reset_index()
            if own[name].notnull().any():
                panel.plot(own[name], own.index + shift, "o", color=colour, markersize=4, label=f"{sex.capitalize()}s")
            if f"{name}_low" in own:
                panel.hlines(own.index + shift, own[f"{name}_low"], own[f"{name}_high"], color=colour, linewidth=1.2)
            for _, parent in rows[(rows["kind"] == PARENT) & (rows["sex"] == sex)].dropna(subset=name).iterrows():
                label = f"{parent['region'][:_MOST_LETTERS]}: {sex}s"
                panel.axvline(parent[name], color=colour, linewidth=0.8, linestyle="--", label=f" {label}")
    axes[0].set_yticks(range(len(names)), [name[:_MOST_LETTERS] for name in names])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
