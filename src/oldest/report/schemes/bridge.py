"""The change in a scheme's liability since the last valuation, as a table and a waterfall."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, StrMethodFormatter

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.files import PathLike, replacing
from oldest.graduation.stored_rows import records
from oldest.report.lettering import make_legible
from oldest.report.section import Section
from oldest.report.style import BLUE, GREY, RED, panels


def describe_bridge(section: Section, bridge: xr.Dataset) -> None:
    rows = records(bridge, "bridge")
    old, new = rows["liability"].iloc[[0, -1]]
    change = f", so the change is {new / old - 1:+.1%}" if old else ""
    section.answer(f"At the last valuation the liability was {old:,.0f}{change}.")
    section.heading("The change since the last valuation")
    shown = rows.assign(change=rows["change"].round() + 0.0, share=(rows["change"] / (old or np.nan)).round(6) + 0.0)
    shown = shown[["step", "change", "share", "liability"]]
    section.table(
        shown.set_axis(["Step", "Change", "% of old liability", "Liability"], axis="columns"),
        " ".join(warnings_of(bridge)),
        {"Change": "+,.0f", "% of old liability": "+.2%", "Liability": ",.0f"},
    )
    figure = waterfall_figure({"From the old liability to the new": rows})
    section.figure(
        figure, "bridge", "Each step starts where the one before it ended. The vertical axis does not start at zero."
    )


def save_waterfalls(bridges: Mapping[str, xr.Dataset], path: PathLike) -> None:
    if not str(path).lower().endswith(".png"):
        raise OldestError("should end in .png", where=str(path))
    if not bridges:
        raise OldestError("was not drawn, since no scheme's liability has changed", where=str(path))
    marked = {name + " (SIMULATED DATA)" * each.attrs["simulated"]: each for name, each in bridges.items()}
    figure = waterfall_figure({name: records(each, "bridge") for name, each in marked.items()})
    make_legible(figure)
    with replacing(path) as draft:
        figure.savefig(draft, format="png", metadata={"Software": None})


def waterfall_figure(bridges: Mapping[str, pd.DataFrame]) -> Figure:
    figure, axes = panels(list(bridges), "", "Liability", columns=1, height=3.8, share_y=False)
    for panel, rows in zip(axes, bridges.values(), strict=True):
        after, places = rows["liability"].to_numpy(), np.arange(len(rows))
        margin = max(np.ptp(after), after.max() / 100, 1) / 4
        before = np.array([after.min() - margin, *after[:-2], after.min() - margin])
        colours = [GREY, *np.where(after > before, RED, BLUE)[1:-1], GREY]
        panel.bar(places, after - before, bottom=before, color=colours, width=0.7)
        panel.hlines(after[:-1], places[:-1] - 0.35, places[1:] + 0.35, color="black", linewidth=0.6)
        labels = [f"{after[0]:,.0f}", *(f"{round(each):+,}" for each in (after - before)[1:-1]), f"{after[-1]:,.0f}"]
        for place, top, label in zip(places, np.maximum(before, after), labels, strict=True):
            panel.annotate(label, (place, top), (0, 3), textcoords="offset points", ha="center", fontsize=8)
        panel.xaxis.set_major_locator(FixedLocator(places.tolist()))
        panel.set_xticklabels([textwrap.fill(step, 14) for step in rows["step"]])
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        panel.set_ylim(before[0], after.max() + margin / 2)
        panel.grid(axis="x", visible=False)
    return figure
