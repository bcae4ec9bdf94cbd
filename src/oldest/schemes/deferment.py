"""When each pension starts."""

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.experience.kinds import DEFERRED, RETIREMENT_AGE, kinds_of
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.reading.account import about
from oldest.settings.base import SEXES, for_sex
from oldest.settings.schemes.benefits import PensionBasis


def years_to_wait(pensioners: pd.DataFrame, chosen: PensionBasis, warnings: list[Notice]) -> Floats:
    """0 for a pension in payment."""
    deferred, wait = kinds_of(pensioners) == DEFERRED, np.zeros(len(pensioners))
    where, rows = pensioners.attrs.get("source", ""), pensioners[deferred]
    if rows.empty:
        reason = f"no member of {where} has the status deferred, and so every pension is valued as in payment"
        warnings += chosen.unused("retirement_age revaluation", reason)
        warnings += chosen.spouse.unused("before_retirement", reason) if chosen.spouse else []
        return wait
    female, male = (for_sex(chosen.retirement_age, sex) or np.nan for sex in SEXES)
    own = rows[RETIREMENT_AGE].to_numpy(float) if RETIREMENT_AGE in rows else np.full(len(rows), np.nan)
    retiring = np.where(np.isnan(own), np.where(rows["sex"] == "male", male, female), own)
    if (unknown := np.isnan(retiring)).any():
        raise OldestError(
            "the member is deferred, and nothing says when the pension starts",
            where=f"{where}, line {rows.index[unknown][0]}",
            remedy="Give the scheme a `retirement_age`, or the file a column retirement_age.",
        )
    if not np.isnan(own).any():
        warnings += chosen.unused("retirement_age", "each deferred member's own, from the file, is used in its place")
    if chosen.increases and chosen.revaluation is None:
        text = "Deferred pensions do not rise until they start, since `increases` are for those in payment."
        warnings.append(serious("no_revaluation", f"{text} Give `revaluation`, or write 0 for none."))
    years = retiring - rows["age"].to_numpy()
    if (years < 0).any():
        text = about(where, rows.index[years < 0].to_numpy(), "a deferred member is past retirement age")
        warnings.append(note("late_retirement", f"{text} Their pensions start now, with no uplift and no arrears."))
    wait[deferred] = np.maximum(years, 0)
    return wait
