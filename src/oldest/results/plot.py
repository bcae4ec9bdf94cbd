"""The report's figure of a result, in a notebook or on the caller's own axes."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

from oldest.errors import OldestError, suggest
from oldest.exporting.plain_text import SIMULATED
from oldest.report.lettering import SIMULATED_STYLE, make_legible, mark_simulated
from oldest.report.style import MAKE_AXES, Grid
from oldest.results.kinds import Result, as_shown

_LEAST_INCHES = (6.4, 3.6)  # the figures of the report's summary are smaller than a notebook needs


def plot(result: Result, name: str | None = None, *, ax: Any = None) -> Any:
    """Draw the report's figure of a result.

    In a notebook the figure appears by itself. In a script, save it with `axes.figure.savefig(path)`, or call
    `matplotlib.pyplot.show()`. Your matplotlib settings are left as they were.

    Parameters
    ----------
    result : xarray.Dataset or pandas.DataFrame
        Any result, from a function or from `open_result`.
    name : str, optional
        Which figure, where the result has several. A model table has `"table"`, `"raw_rates"`, `"levels"` and
        `"forecast"`. A forecast has `"factor"`, `"improvement"` and `"rates"`. The default is the first.
    ax : matplotlib.axes.Axes or sequence of Axes, optional
        Your own axes to draw on, with one for each panel. If you give one for several panels, they share its space.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray of Axes
        The axes of a figure with one panel, or a flat array of the axes of several.

    Examples
    --------
    >>> axes = oldest.plot(oldest.read_rates({"soa": {"female": 2791, "male": 2790}}))
    >>> axes.get_xlabel()
    'Age'
    >>> axes.figure.savefig("cpm2014.png")
    """
    with as_shown(result) as (kind, shown):
        if not kind.figures:
            raise OldestError(f"is {kind.name}, which has no figure", where="result", remedy="Use `summary`.")
        if name is not None and name not in kind.figures:
            raise OldestError(f"is not a figure of {kind.name}", where=repr(name), remedy=suggest(name, kind.figures))
        canvas = _NewFigure() if ax is None else _OwnAxes(ax)
        token = MAKE_AXES.set(canvas.make_axes)
        try:
            with mpl.rc_context():
                kind.figures[name or next(iter(kind.figures))](shown)
                canvas.finish(simulated=bool(result.attrs.get("simulated")))
        except Exception:
            canvas.discard()
            raise
        finally:
            MAKE_AXES.reset(token)
    return canvas.axes[0] if len(canvas.axes) == 1 else np.array(canvas.axes, dtype=object)


class _NewFigure:
    """Made by pyplot, so that a notebook shows it."""

    def __init__(self) -> None:
        # Made before the style is set, since a notebook's backend changes matplotlib's settings as it loads.
        self._figure = pyplot.figure(layout="constrained")
        self.axes: list[Any] = []

    def make_axes(self, grid: Grid) -> list[Any]:
        self._figure.set_size_inches(*np.maximum(grid.inches, _LEAST_INCHES))
        self.axes = grid.on(self._figure)
        return self.axes

    def finish(self, *, simulated: bool) -> None:
        make_legible(self._figure)
        if simulated:
            mark_simulated(self._figure)

    def discard(self) -> None:
        pyplot.close(self._figure)


class _OwnAxes:
    """The rest of the caller's figure is left as it is."""

    def __init__(self, given: Any) -> None:
        self.axes: list[Any] = list(np.ravel(np.array(given, dtype=object)))
        if not self.axes or not all(isinstance(each, Axes) for each in self.axes):
            raise OldestError("should be matplotlib's axes, or a list of them", where="ax")
        self._legends = len(self.axes[0].figure.legends)

    def make_axes(self, grid: Grid) -> list[Any]:
        first = self.axes[0]
        if len(self.axes) == 1 < grid.count and (space := first.get_subplotspec()):
            cells = space.subgridspec(grid.rows, grid.columns)
            first.set_subplotspec(cells[0])
            shared = first if grid.share_y else None
            self.axes += [first.figure.add_subplot(cells[place], sharey=shared) for place in range(1, grid.count)]
        if len(self.axes) != grid.count:
            remedy = "Give one for each panel, or leave `ax` out."
            raise OldestError(f"has {len(self.axes)} axes, and the figure has {grid.count}", where="ax", remedy=remedy)
        return self.axes

    def finish(self, *, simulated: bool) -> None:
        first = self.axes[0]
        for legend in first.figure.legends[self._legends :]:
            first.legend(legend.legend_handles, [text.get_text() for text in legend.get_texts()])
            legend.remove()
        if simulated:
            first.text(0.99, 0.01, SIMULATED, ha="right", va="bottom", transform=first.transAxes, **SIMULATED_STYLE)

    def discard(self) -> None:
        """The figure is the caller's to close."""
