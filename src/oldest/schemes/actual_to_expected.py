"""Actual over expected deaths on a standard table, with intervals and credibility."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from oldest.datasets import attributes, spans
from oldest.errors import OldestError
from oldest.experience.bands import band_of
from oldest.experience.pension_bands import BAND, rows_by_pension
from oldest.graduation.cells import factors_of, rows_within
from oldest.graduation.fitted import AGE_OFFSETS
from oldest.graduation.standard_rates import credibility, deaths_needed, expectations, standard_hazard
from oldest.graduation.stored_rows import with_records
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, ratio
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.fitting import Credibility, MeasuringSettings

BOTH, ALL = "both", "all"
HIGH_AGE = 90


@takes_settings(MeasuringSettings)
def actual_to_expected(rows: pd.DataFrame, standard: xr.Dataset, **settings: object) -> pd.DataFrame:
    """Measure a scheme's deaths against a standard table, with intervals and credibility.

    Parameters
    ----------
    rows : pandas.DataFrame
        From `read_experience`.
    standard : xarray.Dataset
        From `read_standard`.

    Returns
    -------
    pandas.DataFrame
        A row for each `basis` (lives or amounts), each `sex` (and "both") and each `level` of each `split`. The splits
        are "all", "age", "high ages", "year", each risk factor and, for member records, "pension". `ratio` is actual
        over expected, and `low` and `high` are its 95% interval.

    Examples
    --------
    >>> rows = oldest.read_experience("example:fund", period=("2015-01-01", "2019-12-31"))
    >>> standard = oldest.read_standard({"soa": {"female": 2791, "male": 2790}})
    >>> ratios = oldest.actual_to_expected(rows, standard)
    >>> oldest.summary(ratios).query("sex == 'both'")["ratio"].round(3).tolist()
    [0.882, 0.854]
    """
    chosen = MeasuringSettings.checked(settings)
    rows = rows_within(rows, chosen)
    hazard = standard_hazard(rows, standard, AGE_OFFSETS[chosen.age_basis])
    covered = covered_rows(rows, hazard)
    if not covered.any():
        cause = f"has no rates for the sexes and ages of the experience, {spans(rows['age'])}"
        raise OldestError(cause, where="standard", remedy="Name another table.")
    warnings = list(_uncovered(rows[~covered]))
    rows, hazard = rows[covered], hazard[covered]
    parts = list(_by_level(rows, hazard, _splits(rows), chosen))
    if (bands := rows_by_pension(rows)) is not None:
        hazard = standard_hazard(bands, standard, AGE_OFFSETS[chosen.age_basis])
        parts += _by_level(bands, hazard, [("pension", bands[BAND])], chosen)
    parts.sort(key=lambda part: (part["basis"] == "amounts").any())
    result = pd.concat(parts, ignore_index=True)
    keys = ["basis", "sex", "split", "level"]
    result = result[[*keys, *(name for name in result if name not in keys)]]
    result.attrs = attributes(rows.attrs, standard.attrs, settings={"measuring": chosen.plain()}, warnings=warnings)
    result.attrs["standard"] = standard.attrs.get("standard", standard.attrs.get("source", ""))
    return result


def _by_level(
    rows: pd.DataFrame, hazard: Floats, splits: list[tuple[str, pd.Series]], chosen: MeasuringSettings
) -> Iterator[pd.DataFrame]:
    sexes = [rows["sex"], *[pd.Series(BOTH, rows.index, name="sex")] * (rows["sex"].nunique() > 1)]
    for basis in ("lives", "amounts")[: 1 + ("death_amounts" in rows)]:
        own = expectations(rows, hazard, basis)
        for split, levels in splits:
            sums = pd.concat([own.groupby([sex, levels.rename("level")], observed=True).sum() for sex in sexes])
            measured = _measured(sums[sums["expected"] > 0], chosen.credibility).reset_index()
            yield measured.astype({"level": str}).assign(basis=basis, split=split)


def as_dataset(rows: pd.DataFrame, name: str) -> xr.Dataset:
    """Put the rows in a dataset, for storing. `records(dataset, name)` gives them back."""
    return with_records(xr.Dataset(attrs=rows.attrs), **{name: rows})


def covered_rows(rows: pd.DataFrame, hazard: Floats) -> np.ndarray:
    """Which rows have a standard rate. A band's deaths cannot be divided, so it needs a rate at all of its ages."""
    keys = [rows["sex"].to_numpy(), band_of(rows["age"].to_numpy(), rows.attrs)]
    return np.asarray(pd.Series(np.isfinite(hazard)).groupby(keys).transform("all"))


def poisson_interval(count: ArrayLike, tail: float = 0.025) -> tuple[Floats, Floats]:
    """Garwood's exact confidence limits for the mean of a Poisson count."""
    counts = np.asarray(count, dtype=float)
    return np.where(counts > 0, gammaincinv(np.maximum(counts, 1e-9), tail), 0.0), gammaincinv(counts + 1, 1 - tail)


def age_levels(rows: pd.DataFrame, key: np.ndarray) -> pd.Series:
    """The span of ages that share each row's key, in order."""
    names = {each: spans([*range(ages.min(), ages.max() + 1)]) for each, ages in rows["age"].groupby(key)}
    return pd.Series(pd.Categorical(pd.Series(key).map(names), list(names.values()), ordered=True), rows.index)


def _splits(rows: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    first = band_of(rows["age"].to_numpy(), rows.attrs)
    splits = [(ALL, pd.Series(ALL, rows.index)), ("age", age_levels(rows, first // 5))]
    if first.min() < HIGH_AGE <= first.max():
        splits.append(("high ages", age_levels(rows, first >= HIGH_AGE)))
    taken = (ALL, "high ages")
    others = [name for name in ("year", *factors_of(rows)) if name in rows]
    return splits + [(f"{name} (factor)" if name in taken else name, rows[name]) for name in others]


def _measured(sums: pd.DataFrame, settings: Credibility) -> pd.DataFrame:
    """A/E with its interval and credibility. Deaths by amounts are counted in units that give them Poisson variance."""
    unit = sums["variance"] / sums["expected"]
    low, high = (each * unit / sums["expected"] for each in poisson_interval(sums["actual"] / unit))
    share, needed = ratio(sums["actual"], sums["expected"]), deaths_needed(sums, settings)
    z = credibility(sums["deaths"], needed)
    return sums[["deaths", "actual", "expected"]].assign(
        ratio=share, low=low, high=high, deaths_needed=needed, credibility=z, credible_ratio=z * share + 1 - z
    )


def _uncovered(rows: pd.DataFrame) -> Iterator[Notice]:
    for sex, own in rows.groupby("sex"):
        yield (serious if own["deaths"].any() else note)(
            "outside_standard",
            f"The standard has no {sex} rates at ages {spans(own['age'])}, so actual over expected leaves out "
            f"{own['deaths'].sum():,.0f} deaths and {own['central_exposure'].sum():,.1f} years of exposure there.",
        )
