"""Model points: rows gathered by what they have in common, so that many members cost little more than few."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from oldest.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Points:
    keys: pd.DataFrame  # a row for each point
    amounts: sparse.csr_array  # (member, point): yearly pension

    @classmethod
    def of(cls, rows: pd.DataFrame, amounts: sparse.csr_array, whole: Sequence[str]) -> "Points":
        """`amounts` are by (member, row). A row is shared in proportion between the `whole` years on either side."""
        keys = {str(name): rows[name].to_numpy(float) for name in rows}
        source, share = np.arange(len(rows)), np.ones(len(rows))
        for name in whole:
            below = np.floor(keys[name])
            above = np.nan_to_num(keys[name] - below)
            split = np.flatnonzero(above)
            keys = {key: np.append(each, each[split]) for key, each in keys.items()}
            keys[name] = np.append(below, below[split] + 1)
            source, share = np.append(source, source[split]), np.append(share * (1 - above), (share * above)[split])
        place, found = distinct(pd.DataFrame(keys, copy=False))
        return cls(found, amounts @ sparse.csr_array((share, (source, place)), (len(rows), len(found))))

    @property
    def totals(self) -> Floats:
        return np.asarray(self.amounts.sum(axis=0))

    def where(self, kept: pd.Series) -> "Points":
        return self if kept.all() else Points(self.keys[kept].reset_index(drop=True), self.amounts[:, kept.to_numpy()])


def distinct(keys: pd.DataFrame) -> tuple[Ints, pd.DataFrame]:
    """Each row's place among the distinct rows, and the distinct rows themselves. NaN is a value like any other."""
    place = keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    first = np.zeros(place.max(initial=-1) + 1, dtype=int)
    first[place] = np.arange(len(place))
    return place, keys.iloc[first].reset_index(drop=True)
