"""What the figures of a projection share: fans of quantiles, and a choice of ages to show."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from oldest.numerics.arrays import Floats
from oldest.report.style import BLUE, log_scale, panels


def draw_fan(panel: Any, years: Any, quantiles: Floats, probabilities: Any, colour: str = BLUE) -> None:
    """A band for each pair of quantiles, from the outside in."""
    for place in range(len(quantiles) // 2):
        label = f"{100 * (probabilities[-1 - place] - probabilities[place]):.3g}% interval"
        shade = {"color": colour, "alpha": 0.15 + 0.08 * place, "linewidth": 0}
        panel.fill_between(years, quantiles[place], quantiles[-1 - place], label=label, **shade)


def some_ages(ages: Any, count: int) -> list[int]:
    """Choose round ages across the range, avoiding the oldest, where data are sparse."""
    ages = np.asarray(ages)
    step = 5 if len(ages) > 25 else 1
    wanted = np.quantile(ages, np.linspace(0.3 if ages[0] < 40 else 0, 0.9, count))
    return sorted({int(ages[np.abs(ages - round(age / step) * step).argmin()]) for age in wanted})


def age_panels(dataset: xr.Dataset, ages: list[int], y: str) -> tuple[Figure, list[tuple[Any, dict[str, Any]]]]:
    """Make a row of panels for each sex, with one for each of `ages`. Each comes with the sex and age that it shows."""
    cells = [{"sex": str(sex), "age": age} for sex in dataset["sex"].to_numpy() for age in ages]
    titles = [f"{str(cell['sex']).capitalize()}s aged {cell['age']}" for cell in cells]
    figure, axes = panels(titles, "Year", y, columns=len(ages), height=2.6, share_y=False)
    for panel in axes:
        panel.locator_params(axis="x", nbins=4)
    return figure, list(zip(axes, cells, strict=True))


def rate_axis(panel: Any, *shown: Any) -> None:
    """Fit the axis to the values `shown`, with a log scale where they span enough to need one."""
    values = np.concatenate([np.ravel(each) for each in shown])
    low, high = values[values > 0].min() / 1.1, values[values > 0].max() * 1.1
    if high > 5 * low:
        log_scale(panel)
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    panel.set_ylim(low, high)


def legend_below(figure: Any, panel: Any, columns: int = 6) -> None:
    figure.legend(*panel.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
