"""One look for every figure."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999")
BLUE, RED, GREEN, PINK, ORANGE, SKY, BLACK, GREY = COLOURS
SEX_COLOURS = {"female": RED, "male": BLUE}

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "savefig.dpi": 130,
    # A user's "$" is a dollar, not the start of a formula.
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
}


@dataclass(frozen=True)
class Grid:
    """The panels that a figure needs."""

    count: int
    rows: int
    columns: int
    inches: tuple[float, float]
    share_y: bool

    def on(self, figure: Figure) -> list[Any]:
        axes = list(np.ravel(figure.subplots(self.rows, self.columns, sharey=self.share_y, squeeze=False)))
        for unused in axes[self.count :]:
            unused.remove()
        return axes[: self.count]


def _on_a_new_figure(grid: Grid) -> list[Any]:
    return grid.on(Figure(figsize=grid.inches, layout="constrained"))


# Where panels come from. `oldest.plot` sets it, to draw the same figures through pyplot or on a user's axes.
MAKE_AXES: ContextVar[Callable[[Grid], list[Any]]] = ContextVar("make_axes", default=_on_a_new_figure)


def panels(
    titles: Sequence[str],
    x: str,
    y: str,
    *,
    columns: int = 2,
    height: float = 3.3,
    share_y: bool = True,
    width: float = 9.0,
) -> tuple[Figure, list[Any]]:
    """A figure with one titled panel for each of `titles`, and whole numbers along x."""
    columns = min(columns, len(titles))
    rows = -(-len(titles) // columns)
    mpl.rcParams.update(_STYLE)  # not on import, which would restyle a user's own figures
    axes = MAKE_AXES.get()(Grid(len(titles), rows, columns, (width, height * rows), share_y))
    for index, (panel, title) in enumerate(zip(axes, titles, strict=True)):
        panel.set(title=title, xlabel=x if index >= len(titles) - columns else "", ylabel="" if index % columns else y)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return axes[0].figure, axes


def small_panel(x: str, y: str) -> tuple[Figure, Any]:
    """A small figure with one panel, for the page's summary."""
    figure, (panel,) = panels([""], x, y, height=2.3, width=3.9)
    return figure, panel


def sex_panels(dataset: Any, x: str, y: str, **layout: Any) -> tuple[Figure, list[tuple[Any, Any]]]:
    """A panel for each sex, with that sex's part of `dataset`."""
    sexes = [str(sex) for sex in dataset["sex"].to_numpy()]
    figure, axes = panels([f"{sex.capitalize()}s" for sex in sexes], x, y, **layout)
    return figure, [(panel, dataset.sel(sex=sex)) for panel, sex in zip(axes, sexes, strict=True)]


def log_scale(panel: Any) -> None:
    """A logarithmic y axis with plain numbers, since formulae are turned off."""
    panel.set_yscale("log")
    panel.yaxis.set_major_formatter(mpl.ticker.StrMethodFormatter("{x:g}"))
    panel.yaxis.set_minor_formatter(mpl.ticker.NullFormatter())


def heat_map(panel: Any, values: Any, limit: float, colours: str = "RdBu") -> Any:
    """Draw a DataArray over year and age, centred on zero; returns what a colour bar needs."""
    panel.grid(False)
    panel.set_facecolor("#dddddd")  # shows through cells that have no value
    panel.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    cells = values.transpose("age", "year")
    return panel.pcolormesh(cells["year"], cells["age"], cells, cmap=colours, vmin=-limit, vmax=limit)
