"""The layout of HMD's statistics: a title, a blank line, headings, and rows to age 110+ with a dot for no figure."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from oldest.basis.observation import OPEN_AGE as OPEN_AGE
from oldest.exporting.csv_rows import printable
from oldest.files import PathLike, write_text
from oldest.version import __version__


def write_hmd(rows: pd.DataFrame, decimals: Mapping[str, int], path: PathLike, title: str, *, simulated: bool) -> None:
    """`rows` has Year, Age as a number or a label, and the columns of `decimals`."""
    heading = " ".join(printable(title).split()) + " (SIMULATED DATA)" * simulated
    cells = {"Year": rows["Year"].astype(str), "Age": [f"{age}{'+' * (age == OPEN_AGE)}" for age in rows["Age"]]}
    for name, places in decimals.items():
        cells[name] = [f"{value:.{places}f}" if np.isfinite(value) else "." for value in rows[name]]
    lines = [" ".join(f"{cell:>12}" for cell in row) for row in (list(cells), *zip(*cells.values(), strict=True))]
    write_text(path, "\n".join([f"{heading}\tMade by oldest {__version__}", "", *lines, ""]))
