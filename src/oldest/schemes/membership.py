"""A list of members as model points, before any of the scheme's own terms are applied to them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from oldest.errors import OldestError
from oldest.experience.benefit_headings import END_AGE, GUARANTEE, INCREASE, LIFE, MARRIED, SPOUSE_AGE, SPOUSE_PENSION
from oldest.experience.kinds import DEFERRED, DEPENDANT, RETIREMENT_AGE
from oldest.numerics.arrays import Flags, Floats, Ints
from oldest.schemes.assumptions import AGES
from oldest.schemes.model_points import Points, distinct


@dataclass(frozen=True)
class Membership:
    """Both sets of points have the keys `group`, `kind`, `sex`, `age`, `wait`, `term` and `increase`.

    `wait` and `term` are the years until the pension starts and ends. A key is NaN where the scheme's applies.
    """

    pensions: Points  # these also have the key `guarantee`
    # These also have the keys `spouse_age`, `married` and `stated`. If `stated`, the amount is the spouse's pension and
    # not the member's.
    spouses: Points

    @classmethod
    def of(cls, members: pd.DataFrame, kinds: Ints, groups: Ints, valued: Flags) -> "Membership":
        """Make the points from the rows of `read_pensioners`, with each one's kind and the place of its group."""
        age, pension = members["age"].to_numpy(float), members["pension"].to_numpy(float)
        wait = np.where(kinds == DEFERRED, np.maximum(own(members, RETIREMENT_AGE) - age, 0), 0)
        keys = pd.DataFrame(
            {
                "group": groups,
                "kind": kinds,
                "sex": (members["sex"] == "male").to_numpy(),
                "age": np.minimum(age, AGES - 2),
                "wait": wait,
                "term": np.maximum(own(members, END_AGE) - age, 0),
                "increase": own(members, INCREASE),
            }
        )
        theirs = own(members, SPOUSE_PENSION)
        stated, (spouse_age, married) = ~np.isnan(theirs), _spouses(members, kinds)
        spouses = keys.assign(term=keys["term"].mask(stated), spouse_age=spouse_age, married=married, stated=stated)
        return cls(
            _points(keys.assign(guarantee=own(members, GUARANTEE)), pension, valued, "guarantee"),
            _points(spouses, np.where(stated, theirs, pension), valued & (kinds != DEPENDANT), "spouse_age"),
        )


def own(members: pd.DataFrame, column: str) -> Floats:
    return members[column].to_numpy(float) if column in members else np.full(len(members), np.nan)


def lives_of(members: pd.DataFrame, kinds: Ints) -> Ints:
    """Rows with one id, sex and age are tranches of one life's pension. A spouse may carry the member's id."""
    rows = np.arange(len(members))
    if LIFE not in members:
        return rows
    alone = np.where(members[LIFE].isna(), rows, -1)
    return distinct(members[[LIFE, "sex", "age"]].assign(alone=alone, dependant=kinds == DEPENDANT))[0]


def _points(keys: pd.DataFrame, amounts: Floats, kept: Flags, also_whole: str) -> Points:
    rows = np.flatnonzero(kept)
    each = sparse.csr_array((amounts[rows], (rows, np.arange(len(rows)))), (len(keys), len(rows)))
    points = Points.of(keys.assign(age=keys["age"] * _steps(keys))[kept], each, ["age", "wait", "term", also_whole])
    return Points(points.keys.assign(age=points.keys["age"] / _steps(points.keys)), points.amounts)


def _steps(keys: pd.DataFrame) -> Floats:
    """The number of steps in a year of age. Age is kept to the month where the wait will be worked out from it."""
    return np.where(keys["wait"].isna(), 12.0, 1.0)


def _spouses(members: pd.DataFrame, kinds: Ints) -> tuple[Floats, Floats]:
    """Each spouse's age, and the probability that there is a spouse.

    Any tranche of the member's pension may give them. If a spouse's age is given, a spouse is assumed to exist.
    """
    found = {name: own(members, name) for name in (SPOUSE_AGE, MARRIED)}
    for name in (name for name in found if LIFE in members and name in members):
        first = pd.Series(found[name]).groupby(lives_of(members, kinds)).transform("first").to_numpy()
        if (differs := ~np.isnan(found[name]) & (found[name] != first)).any():
            raise OldestError(
                f"'{name.replace('_', ' ')}' differs from that in an earlier row of the same member",
                where=f"{members.attrs.get('source', '')}, line {members.index[differs][0]}",
                remedy="Make them agree, or give it in just one row.",
            )
        found[name] = first
    age, married = found.values()
    return age, np.where(np.isnan(married) & ~np.isnan(age), 1.0, married)
