"""A chart of any quantity by age, with a line for each sex and group."""

from collections.abc import Mapping
from itertools import cycle

import xarray as xr
from matplotlib.figure import Figure

from oldest.report.style import BLACK, SEX_COLOURS, log_scale, small_panel

_LINE_STYLES = ("-", "--", ":", "-.")


def by_age_figure(curves: Mapping[str, xr.Dataset], name: str, y: str, *, log: bool = False) -> Figure:
    """Plot the variable `name` of each curve, with any interval. A curve's attribute `sex` sets its colour."""
    figure, panel = small_panel("Age", y)
    styles = {colour: cycle(_LINE_STYLES) for colour in (*SEX_COLOURS.values(), BLACK)}
    for label, curve in curves.items():
        colour = SEX_COLOURS.get(curve.attrs.get("sex", ""), BLACK)
        curve = curve.isel(age=(curve[name] > 0).to_numpy()) if log else curve
        panel.plot(curve["age"], curve[name], color=colour, linestyle=next(styles[colour]), label=label[:36])
        if f"{name}_low" in curve:
            ends = curve[f"{name}_low"], curve[f"{name}_high"]
            panel.fill_between(curve["age"], *ends, color=colour, alpha=0.15, linewidth=0)
    if log:
        log_scale(panel)
    if any(curves):
        panel.legend(loc="upper left" if log else "best")
    return figure
