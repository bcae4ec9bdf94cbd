"""Lists of deaths from several files or sheets, which overlap by their late registrations."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.deaths.records import Records
from oldest.notices import serious
from oldest.reading.ledger import about

_PERSON = ["sex", "year", "age", "born", "died"]


def pool(lists: Sequence[Records]) -> None:
    """Let the lists' deaths in a shared year be added together.

    Each list has a row for each death. A record with the same id in two lists is counted once.
    """
    for earlier, later in combinations(lists, 2):
        by_id = _without_repeated_ids(earlier, later)
        for year in sorted(_years(earlier) & _years(later)):
            if by_id or _are_other_people(earlier, later, year):
                earlier.pooled_years.add(year)
                later.pooled_years.add(year)
        if shared := earlier.pooled_years & later.pooled_years:
            later.say(f"Its deaths of {spans(shared)} were added to those in {earlier.name}.")


def _years(records: Records) -> set[int]:
    return {*records.rows["year"].unique().tolist(), *(year for _, year in records.unusable)}


def _without_repeated_ids(earlier: Records, later: Records) -> bool:
    """Drop the earlier copy of each record that is in both lists, and return whether there were any.

    Nothing is dropped if the ids are only row numbers that start again in each file.
    """
    if "id" not in earlier.rows or "id" not in later.rows:
        return False
    ours, theirs = (each.rows[each.rows["id"] != ""].astype({"id": object}) for each in (earlier, later))
    pairs = ours.reset_index(names="row").merge(theirs, on="id")
    known_by = ["born"] if "born" in ours and "born" in theirs else ["sex", "year", "age"]
    alike = np.all([pairs[f"{key}_x"].to_numpy() == pairs[f"{key}_y"].to_numpy() for key in known_by], axis=0)
    if not len(pairs) or alike.mean() <= 0.5:
        return False
    earlier.pooled_years.update(pairs["year_x"].unique().tolist())
    earlier.drop(earlier.rows.index.isin(pairs["row"]), f"The same id is in {later.name}")
    return True


def _are_other_people(earlier: Records, later: Records, year: int) -> bool:
    """Whether two lists hold different people in this year. They do not if one is a fresh extract of the other."""
    ours, theirs = (each.rows[each.rows["year"] == year] for each in (earlier, later))
    fewer, more = sorted((len(ours), len(theirs)))
    keys = [key for key in _PERSON if key in ours and key in theirs]
    twice = pd.MultiIndex.from_frame(theirs[keys]).isin(pd.MultiIndex.from_frame(ours[keys]))
    if 2 * twice.sum() <= fewer or not set(ours["sex"]) & set(theirs["sex"]):
        return True
    if 2 * fewer > more:
        return False
    if "born" in keys:
        what = f"the sex and both dates match a record of {earlier.name}"
        advice = (
            "They were counted in both files. If they are the same people, remove them, or give both files an `id`."
        )
        text = f"{about(later.ledgers[0].where, theirs['line'].to_numpy()[twice], what)} {advice}"
        later.warnings.append(serious("repeated_rows", text).about([year]))
    return True
