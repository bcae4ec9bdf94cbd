"""Splitting squares, parallelograms and groups of ages into Lexis triangles."""

import numpy as np
import pandas as pd

from oldest.deaths.death_curve import AGES, LOWER, UPPER, death_curve
from oldest.numerics.arrays import Floats, Ints
from oldest.settings.base import FIRST_AGE

# The regression of HMD's Methods Protocol: constant, coefficient of ln(infant mortality), and the terms for ages
# 80-84, ..., 95-99 and 100+. A file of deaths has no births, so cohorts are taken as equal and infant mortality as 1%.
_PROTOCOL = {
    "female": (0.4710, -0.0112, (-0.0231, -0.0187, -0.0112, -0.0014, 0.0190)),
    "male": (0.4838, -0.0088, (-0.0216, -0.0160, -0.0083, 0.0039, 0.0313)),
}
_BAND_MIDDLES = (82, 87, 92, 97, 102)
_EDGES = np.arange(len(AGES) + 1)


def lower_share(sex: str) -> Floats:
    """The share of a square's deaths that fall in its lower triangle, by age."""
    constant, infant, bands = _PROTOCOL[sex]
    return np.asarray(constant + infant * np.log(0.01) + np.interp(AGES, _BAND_MIDDLES, bands))


def split_shapes(rows: pd.DataFrame, sex: str, first_year: int, years: int) -> Floats:
    """Deaths(year, age, triangle) from records of single ages. One more year holds the second half of a last VH."""
    deaths = np.zeros((years + 1, len(AGES), 2))
    curve = death_curve()
    # At the last age, a VV has no older triangle.
    next_lower = np.append(curve[1:, LOWER], 0)
    whole = np.ones(len(AGES))
    # Each shape's first triangle and its share, then the second's offsets in year and age, and its triangle.
    parts = {
        "TL": (LOWER, whole, 0, 0, LOWER),
        "TU": (UPPER, whole, 0, 0, UPPER),
        "RR": (LOWER, lower_share(sex), 0, 0, UPPER),
        "VV": (UPPER, curve[:, UPPER] / (curve[:, UPPER] + next_lower), 0, 1, LOWER),
        "VH": (LOWER, curve[:, LOWER] / curve.sum(axis=1), 1, 0, UPPER),
    }
    for shape, group in rows.groupby("shape"):
        first, share, later, older, second = parts[shape]
        year, age = group["year"].to_numpy() - first_year, group["age"].to_numpy(dtype=int)
        count = group["deaths"].to_numpy()
        np.add.at(deaths, (year, age, first), count * share[age])
        np.add.at(deaths, (year + later, np.minimum(age + older, AGES[-1]), second), count * (1 - share[age]))
    return deaths


def ungroup(rows: pd.DataFrame) -> pd.DataFrame:
    """Records of single ages for those of one sex's `rows` that span several ages and are not open.

    Each year's deaths at and above each age are interpolated by a monotone cubic in the logarithm, which follows the
    steep fall at the oldest ages and gives no negative count. Groups from 95 use no younger age.
    """
    is_group = np.isfinite(rows["width"]) & (rows["width"] > 1) & (rows["deaths"] > 0)
    pieces = []
    for _, of_year in rows[rows["year"].isin(rows["year"][is_group])].groupby("year"):
        groups = of_year[is_group[of_year.index]]
        first, width = groups["age"].to_numpy(dtype=int), groups["width"].to_numpy(dtype=int)
        owner = np.repeat(np.arange(len(groups)), width)
        age = first[owner] + np.arange(len(owner)) - (np.cumsum(width) - width)[owner]
        inside = age[age > first[owner]]
        weight = _shape_of_year(of_year, inside)[age]
        if (old := first[owner] >= FIRST_AGE).any():
            weight[old] = _shape_of_old_ages(of_year[of_year["age"] >= FIRST_AGE], inside)[age[old]]
        singles = groups.iloc[owner].assign(age=age)
        singles["deaths"] *= weight / np.bincount(owner, weight)[owner]
        pieces.append(singles)
    return pd.concat(pieces) if pieces else rows.iloc[:0]


def _knots(rows: pd.DataFrame, inside: Ints) -> tuple[Floats, Ints]:
    """The deaths at and above each age, and the ages at which that is known."""
    by_first_age = np.bincount(rows["age"].to_numpy(dtype=int), rows["deaths"], minlength=len(_EDGES))
    top = rows["age"][rows["width"] == np.inf].to_numpy().min(initial=_EDGES[-1])
    return by_first_age[::-1].cumsum()[::-1], np.setdiff1d(_EDGES[top >= _EDGES], inside)


def _shape_of_year(rows: pd.DataFrame, inside: Ints) -> Floats:
    from scipy.interpolate import PchipInterpolator  # slow to import, and few files have groups

    at_or_above, knots = _knots(rows, inside)
    knots = np.union1d(knots, [0, _EDGES[-1]])
    smooth = np.exp(PchipInterpolator(knots, np.log(at_or_above[knots] + 0.5))(_EDGES))
    return np.asarray(np.maximum(-np.diff(smooth), 1e-12))


def _shape_of_old_ages(rows: pd.DataFrame, inside: Ints) -> Floats:
    """Relative deaths by single age from 95.

    There may be only two knots, so a typical curve gives the curvature and the cubic interpolates the departure from
    it.
    """
    from scipy.interpolate import PchipInterpolator

    at_or_above, knots = _knots(rows, inside)
    knots = knots[(knots >= rows["age"].min()) & (at_or_above[knots] > 0)]
    typical = np.append(death_curve().sum(axis=1)[::-1].cumsum()[::-1], 0)
    if len(knots) > 1:
        departure = PchipInterpolator(knots, np.log(at_or_above[knots] / typical[knots]))
        typical *= np.exp(departure(np.clip(_EDGES, knots[0], knots[-1])))
    return np.asarray(np.maximum(-np.diff(typical), 1e-30))
