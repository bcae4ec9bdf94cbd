"""Members' deaths and exposure by band of pension, which travel in the `attrs` of their rows."""

import json

import numpy as np
import pandas as pd

from oldest.settings.experience import ExperienceFile

BAND = "pension band"

_FEWEST_LIVES = 20  # with fewer, the edge of a band would be someone's pension


def banded(spells: pd.DataFrame, file: ExperienceFile) -> pd.DataFrame:
    """Each record in the band of its life's whole pension."""
    if "pension" not in spells:
        return spells
    pensions, edges = spells["life_pension"].to_numpy(), sorted(set(file.pension_bands))
    if not edges and len(paid := pensions[pensions > 0]) >= _FEWEST_LIVES:
        edges = sorted({float(f"{each:.2g}") for each in np.quantile(paid, [0.2, 0.4, 0.6, 0.8])})
    return spells.assign(**{BAND: np.array([0.0, *edges])[np.searchsorted(edges, pensions, side="right")]})


def stored_bands(by_pension: pd.DataFrame) -> str:
    return json.dumps(by_pension.drop(columns="initial_exposure").to_dict("list"))


def rows_by_pension(rows: pd.DataFrame) -> pd.DataFrame | None:
    """The cells of `rows`, split by BAND. None if they have no bands, or their deaths have since been changed."""
    if "by_pension" not in rows.attrs:
        return None
    split = pd.DataFrame(json.loads(rows.attrs["by_pension"]))
    names = list(split)
    keys = [name for name in names[: names.index("deaths")] if name != BAND]
    if not set(keys) <= set(rows) or split[BAND].nunique() < 2:
        return None
    starts = sorted(set(split[BAND]))
    ends = [f"under {end:,.10g}" for end in starts[1:]]
    labels = [ends[0], *(f"{start:,.10g} to {end}" for start, end in zip(starts[1:], ends[1:], strict=False))]
    codes = np.searchsorted(starts, split[BAND])
    split[BAND] = pd.Categorical.from_codes(codes, pd.Index([*labels, f"{starts[-1]:,.10g} and over"]), ordered=True)
    split = split.merge(rows[keys], on=keys)
    return split if np.isclose(split["deaths"].sum(), rows["deaths"].sum()) else None
