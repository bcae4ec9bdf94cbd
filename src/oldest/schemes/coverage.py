"""Whether the tables of a valuation cover its members, its spouses and its year."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.errors import OldestError
from oldest.experience.members import MEMBER_RECORDS
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Ints
from oldest.schemes.assumptions import AGES, Mortality, first_ages
from oldest.schemes.group_value import Group
from oldest.settings.base import SEXES

_STALE = 3  # years; the middle of a usual study is that far from its end


def covered(mortality: Mortality, members: pd.DataFrame, kinds: Ints, warnings: list[Notice]) -> Flags:
    """Which members the table covers.

    A list of pensions is made to be valued, so a pension outside the table is an error. In member records it is only a
    warning.
    """
    tables, male, age = mortality.table_of[kinds], (members["sex"] == "male").to_numpy(int), members["age"].to_numpy()
    first, last = first_ages(mortality.rates()), mortality.last_ages
    listed = members.attrs.get("layout") != MEMBER_RECORDS
    outside = (age < first[tables, male]) | (listed & (age >= last[tables] + 1))
    if not outside.any():
        return np.asarray(~outside)
    table, line = tables[outside][0], members.index[outside][0]
    covers = " and ".join(
        f"{sex} ages {spans(range(at, last[table] + 1))}"
        for sex, at in zip(SEXES, first[table], strict=True)
        if at <= last[table]
    )
    remedy = "Widen the table, or name one for the ages below it as `younger_ages`."
    if listed:
        cause = f"the pensioner's age or sex is outside the table, which covers {covers}"
        raise OldestError(cause, where=f"{members.attrs.get('source', '')}, line {line}", remedy=remedy)
    text = (
        f"The liability leaves out {outside.sum():,} members in force, with "
        f"{members['pension'][outside].sum():,.0f} a year, who are outside the table: it covers "
        f"{covers}. The first is at line {line}. {remedy}"
    )
    warnings.append(serious("pensioners_left_out", text))
    return np.asarray(~outside)


def spouse_doubts(group: Group) -> Iterator[Notice]:
    spouses = group.flows.lives.iloc[np.unique(group.flows.spouses.spouse)]
    for (table, sex), ages in spouses.groupby(["table", "sex"])["age"]:
        if (first := first_ages(group.rates)[table, sex]) == AGES:
            remedy = "Give `spouse` a `table` for that sex, such as `table: {soa: 2791}`."
            raise OldestError(f"has no {SEXES[sex]} rates for spouses", where="spouse", remedy=remedy)
        if ages.min() < first:
            text = (
                f"A {SEXES[sex]} spouse below age {first}, where the table starts, is valued as if they were that age."
            )
            yield note("young_spouses", f"{text} To give such spouses their own rates, set `younger_ages`.")


def younger_ages_serve(group: Group) -> bool:
    without = {name: basis for name, basis in group.mortality.bases.items() if name != "younger_ages"}
    if len(without) == len(group.mortality.bases):
        return False
    first, lives = first_ages(Mortality(without, group.mortality.year).rates()), group.flows.lives
    return bool((lives["age"] < first[lives["table"], lives["sex"]]).any())


def year_doubts(members: pd.DataFrame, group: Group, *, is_stated: bool) -> Iterator[Notice]:
    ours, theirs = members.attrs.get("in_force_year"), group.mortality.year
    # With no improvement, every year's rates are the same.
    if not (ours or is_stated) and np.nan_to_num(np.diff(group.rates[:, :, :2], axis=2)).any():
        text = (
            "Nothing says in which year the pensioners have the ages given, so they are valued as if that were "
            f"{theirs or 'the year of the table'}. If the true year is later, the liability is too low. Give "
            f"`valuation_year`{'' if theirs else ' and `table_year`'}."
        )
        yield (serious if theirs else note)("valuation_year", text)
    if ours and theirs and ours != theirs:
        lacking = "" if group.mortality.bases["members"].improves else "an `improvement` and "
        text = (
            f"The pensioners' ages are those of {ours}, and they are valued on the rates of {theirs}. To project the "
            f"rates, give {lacking}`valuation_year: {ours}`."
        )
        yield (serious if abs(ours - theirs) > _STALE else note)("valuation_year", text)
