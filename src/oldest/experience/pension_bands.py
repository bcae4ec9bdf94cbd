"""Members' deaths and exposure by band of pension, which are stored in the `attrs` of their rows."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd

from oldest.settings.experience import ExperienceFile

BAND, DISPERSION = "pension band", "dispersion of amounts"

_MEASURES = ["deaths", "central_exposure", "death_amounts", "central_exposure_amounts"]
_FEWEST_LIVES = 20  # with fewer, the edge of a band would be someone's pension


def banded(spells: pd.DataFrame, file: ExperienceFile) -> pd.DataFrame:
    """The records, each with the band of its life's total pension."""
    if "pension" not in spells:
        return spells
    pensions, edges = spells["life_pension"].to_numpy(), sorted(set(file.pension_bands))
    if not edges and len(paid := pensions[pensions > 0]) >= _FEWEST_LIVES:
        edges = sorted({float(f"{each:.2g}") for each in np.quantile(paid, [0.2, 0.4, 0.6, 0.8])})
    return spells.assign(**{BAND: np.array([0.0, *edges])[np.searchsorted(edges, pensions, side="right")]})


def stored_bands(by_pension: pd.DataFrame, keys: list[str]) -> dict[str, str]:
    """The bands as an attribute. Each is stored as shares of its cell, since small amounts could reveal a pension."""
    if by_pension[BAND].nunique() < 2:
        return {}
    shares = (by_pension[_MEASURES] / by_pension.groupby(keys)[_MEASURES].transform("sum")).fillna(0)
    stored = by_pension[[*keys, BAND]].join(shares).assign(**{DISPERSION: dispersion_of(by_pension)})
    return {"by_pension": json.dumps(stored.to_dict("list"))}


def dispersion_of(cells: pd.DataFrame) -> pd.Series:
    """The mean squared pension over the squared mean."""
    return (cells["squares"] * cells["central_exposure"] / cells["central_exposure_amounts"] ** 2).fillna(1).round(6)


def rows_by_pension(rows: pd.DataFrame) -> pd.DataFrame | None:
    """The cells of `rows`, split by BAND, if they came from members with several bands."""
    if "by_pension" not in rows.attrs:
        return None
    split = pd.DataFrame(json.loads(rows.attrs["by_pension"]))
    keys = [name for name in split if name not in (BAND, DISPERSION, *_MEASURES)]
    if not {*keys, *_MEASURES} <= set(rows):
        return None
    starts = sorted(set(split[BAND]))
    edges = [f"{start:,.10g}" for start in starts[1:]]
    labels = [f"under {edges[0]}", *map("-".join, pairwise(edges)), f"{edges[-1]} and over"]
    codes = np.searchsorted(starts, split[BAND])
    split[BAND] = pd.Categorical.from_codes(codes, pd.Index(labels), ordered=True)
    shares = split.set_index([*keys, BAND, DISPERSION])
    return shares.mul(rows.groupby(keys)[_MEASURES].sum()).dropna().round(10).reset_index()
