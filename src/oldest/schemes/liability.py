"""Which group each pensioner is in; and the value of level pensions on one life, from a table's annuities."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.values import MONTHLY
from oldest.errors import OldestError
from oldest.experience.kinds import DEFERRED, kinds_of
from oldest.numerics.arrays import Ints
from oldest.reading.labels import plain

# For each way of paying: the table's annuity, and what is added to it.
_ANNUITIES = {
    "yearly_in_arrears": ("annuity", 0.0),
    "yearly_in_advance": ("annuity", 1.0),
    "monthly_in_arrears": ("true_monthly_annuity", 0.0),
    "monthly_in_advance": ("true_monthly_annuity", 1 / 12),
}


def group_of_each(pensioners: pd.DataFrame, groups: Mapping[str, Mapping[str, str]]) -> Ints:
    """Each pensioner's place in `groups`, which holds each group's value of every risk factor."""
    factors = list(next(iter(groups.values())))
    keys = {
        name: pensioners[name].map(_spellings(pensioners[name], {each[name] for each in groups.values()}))
        for name in factors
    }
    places = np.full(len(pensioners), -1)
    for place, levels in enumerate(groups.values()):
        matches = [keys[name] == level for name, level in levels.items()]
        places[np.all([np.ones(len(places), dtype=bool), *matches], axis=0)] = place
    if (places < 0).any():
        row = pensioners[places < 0].iloc[0]
        raise OldestError(
            f"its {' and '.join(map(repr, factors))} matches no group in the experience, so the pensioner has no table",
            where=f"{pensioners.attrs.get('source', '')}, line {row.name}",
            remedy=f"The groups are: {'; '.join(groups)}.",
        )
    return places


def _spellings(texts: pd.Series, levels: set[str]) -> dict[str, str]:
    """Map each text to the one level that differs from it only in case, accents or spaces, or else to itself."""

    def loose(text: str) -> str:
        return plain(f"{text}.")  # the stop keeps a last star from being taken for a footnote's mark

    alike = {text: [level for level in levels if loose(level) == loose(text)] for text in texts.unique()}
    return {text: found[0] if len(found) == 1 else text for text, found in alike.items()}


def liability(table: xr.Dataset, pensioners: pd.DataFrame, payments: str = "monthly_in_arrears") -> dict[str, float]:
    """The liability by period, and also by cohort if the table from `value_table` has cohort values.

    `value_pensions` values any other pension.
    """
    if (kinds_of(pensioners) == DEFERRED).any():
        raise OldestError(
            "has deferred members", where=pensioners.attrs.get("source", ""), remedy="Use `value_pensions`."
        )
    own, more = _ANNUITIES[payments]
    if own not in table:  # as in a population's table, or one that an earlier release valued
        own, more = "annuity", more + MONTHLY
    annuities = {"period": own} | ({"cohort": f"cohort_{own}"} if f"cohort_{own}" in table else {})
    ages, totals = table["age"].to_numpy(), dict.fromkeys(annuities, 0.0)
    for sex, rows in pensioners.groupby("sex"):
        outside = rows if sex not in table["sex"] else rows[(rows["age"] < ages[0]) | (rows["age"] >= ages[-1] + 1)]
        if len(outside):
            covered = f"{' and '.join(table['sex'].to_numpy())} ages {ages[0]}-{ages[-1]}"
            raise OldestError(
                f"the pensioner's age or sex is outside the table, which covers {covered}",
                where=f"{pensioners.attrs.get('source', '')}, line {outside.index[0]}",
                remedy="Widen the table, or value that pension separately.",
            )
        for basis, name in annuities.items():
            annuity = np.interp(rows["age"], ages, table[name].sel(sex=sex)) + more
            totals[basis] += float(annuity @ rows["pension"])
    return totals
