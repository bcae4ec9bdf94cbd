"""Reading interest: one rate, or a curve of spot rates."""

from typing import Any

import numpy as np

from oldest.basis.interest import Curve
from oldest.reading.held import takes_frames
from oldest.settings.interest import CurveFile, Discounting
from oldest.tables.curve_files import read_curve


@takes_frames
def read_interest(source: Any) -> Curve:
    """Read a curve from one rate, a mapping of terms to spot rates, or a file of them."""
    if isinstance(source, Curve):
        return source
    given = Discounting.checked({"interest": source}).interest
    if isinstance(given, CurveFile):
        return read_curve(given)
    if isinstance(given, dict):
        return Curve(*np.array(sorted(given.items()), dtype=float).T)
    return Curve.level(given)
