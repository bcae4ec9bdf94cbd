"""Each member's kind, and the doubts about their benefits that only a valuation can raise."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.benefit_headings import END_AGE, INCREASE, MARRIED, SPOUSE_AGE, SPOUSE_PENSION
from oldest.experience.kinds import DEFERRED, DEPENDANT, KINDS, PENSIONER, RETIREMENT_AGE, UNKNOWN, YOUNG, kinds_of
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.reading.ledger import about
from oldest.schemes.membership import own
from oldest.settings.schemes.benefits import PensionBasis


def with_kinds_settled(
    members: pd.DataFrame, chosen: PensionBasis, warnings: list[Notice]
) -> tuple[pd.DataFrame, Ints]:
    """The members and their kinds. One who has died or left since the valuation may have been deferred then.

    Below the retirement age, such a member gets the kind of the nearest in age whose kind is known (hot-deck
    imputation).
    """
    kinds, age = kinds_of(members), members["age"].to_numpy(float)
    if not (unknown := kinds == UNKNOWN).any():
        return members, kinds
    retiring = _retirement_ages(members, chosen)
    if (stated := ~np.isnan(retiring)).any() and (lacking := unknown & ~stated).any():
        retiring[lacking] = np.median(retiring[stated])
        members = members.assign(**{RETIREMENT_AGE: np.where(lacking, retiring, own(members, RETIREMENT_AGE))})
    young = age < np.nan_to_num(retiring, nan=YOUNG)
    known = np.flatnonzero(np.isin(kinds, (PENSIONER, DEFERRED)) & young)
    kinds = np.where(unknown, np.where(age < retiring, DEFERRED, PENSIONER), kinds)
    if len(known := known[np.argsort(age[known], kind="stable")]):
        nearest = np.rint(np.interp(age[unknown & young], age[known], np.arange(len(known)))).astype(int)
        kinds[unknown & young] = kinds[known[nearest]]
    where, lines = members.attrs.get("source", ""), members.index[unknown].to_numpy()
    text = (
        f"{about(where, lines, 'the status gives only a death or exit after the valuation')} Of those, "
        f"{(unknown & (kinds == DEFERRED)).sum():,} are valued as deferred, from their ages, and the rest as "
        "pensioners. To be sure, add a column `member type` that gives each member's type on the day of the valuation."
    )
    warnings.append((serious if (unknown & young).any() else note)("kinds_in_doubt", text))
    return members, kinds


def term_doubts(members: pd.DataFrame, kinds: Ints, chosen: PensionBasis) -> Iterator[Notice]:
    where = members.attrs.get("source", "")
    yield from _deferment_doubts(members[kinds == DEFERRED], chosen, where)
    if (kinds == DEPENDANT).all():
        yield from chosen.unused("spouse", "dependants leave no spouse's pension")
    for kind in (kind for place, kind in enumerate(KINDS) if kind in chosen.other_tables() and place not in kinds):
        if kind != "dependant" or not chosen.spouse:
            yield note(
                "setting_not_used", f"`tables.{kind}` has no effect, since no member of {where} is of that kind."
            )
    married, no_amount = own(members, MARRIED), np.isnan(own(members, SPOUSE_PENSION)) & (kinds != DEPENDANT)
    if (single := (married == 0) & ~np.isnan(own(members, SPOUSE_AGE))).any():
        text = about(where, members.index[single].to_numpy(), "a member who is not married has a spouse's age")
        yield note("column_not_used", f"{text} No spouse is valued for them.")
    has_spouse = (married > 0) | (np.isnan(married) & ~np.isnan(own(members, SPOUSE_AGE)))
    if not chosen.spouse and (unpaid := has_spouse & no_amount).any():
        text = about(where, members.index[unpaid].to_numpy(), "there is a spouse, and nothing gives their pension,")
        advice = "Give the scheme a `spouse` with its `share`, or the rows a `spouse pension`, which may be 0."
        yield serious("column_not_used", f"{text} No spouse's pension is valued for them. {advice}")


def _retirement_ages(members: pd.DataFrame, chosen: PensionBasis) -> Floats:
    female, male = chosen.retirement_ages()
    stated = own(members, RETIREMENT_AGE)
    return np.where(np.isnan(stated), np.where(members["sex"] == "male", male, female), stated)


def _deferment_doubts(deferred: pd.DataFrame, chosen: PensionBasis, where: str) -> Iterator[Notice]:
    if deferred.empty:
        reason = f"no member of {where} has the status deferred, and so every pension is valued as in payment"
        yield from chosen.unused("retirement_age revaluation", reason)
        yield from chosen.spouse.unused("before_retirement", reason) if chosen.spouse else []
        return
    retiring = _retirement_ages(deferred, chosen)
    if (unknown := np.isnan(retiring)).any():
        raise OldestError(
            "the member is deferred, and nothing says when the pension starts",
            where=f"{where}, line {deferred.index[unknown][0]}",
            remedy="Give the scheme a `retirement_age`, or the file a column retirement_age.",
        )
    if not np.isnan(own(deferred, RETIREMENT_AGE)).any():
        yield from chosen.unused("retirement_age", "the file gives each deferred member's own retirement age")
    if np.nan_to_num(own(deferred, INCREASE), nan=chosen.increases).any() and chosen.revaluation is None:
        text = "Deferred pensions do not rise until they start, since `increases` are for those in payment."
        yield serious("no_revaluation", f"{text} Give `revaluation`, or write 0 for none.")
    if (never := own(deferred, END_AGE) <= retiring).any():
        text = about(where, deferred.index[never].to_numpy(), "a deferred pension ends before it starts")
        yield serious("no_pension", f"{text} The member gets nothing from it. Check its end and its retirement age.")
    if (late := retiring < deferred["age"].to_numpy()).any():
        text = about(where, deferred.index[late].to_numpy(), "a deferred member is past retirement age")
        yield note("late_retirement", f"{text} Their pensions start now, with no uplift and no arrears.")
