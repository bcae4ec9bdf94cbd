"""One set of records from the sheets of a workbook, or from several files."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from oldest.datasets import spans
from oldest.deaths.records import Records
from oldest.errors import OldestError
from oldest.notices import serious
from oldest.numerics.arrays import Flags
from oldest.reading.chosen import part_options
from oldest.settings.base import FIRST_AGE

_AGREEMENT = 0.005


def joined(parts: Sequence[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *(len(part.ledgers) for part in parts)])
    rows = [
        part.rows.assign(part=part.rows.get("part", 0) + offset) for part, offset in zip(parts, offsets, strict=False)
    ]
    records = Records(" and ".join(dict.fromkeys(part.layout for part in parts)), pd.concat(rows, ignore_index=True))
    for part in parts:
        records.warnings += part.warnings
        records.ledgers += part.ledgers
        records.simulated |= part.simulated
        records.unusable |= part.unusable
        records.pooled_years |= part.pooled_years
        kept = set(_years(part).unique()) if part.gaps else set()
        records.gaps += [gap for gap in part.gaps if gap[:2] in kept]
        for reason, count in part.dropped.items():
            records.dropped[reason] = records.dropped.get(reason, 0) + count
    records.age_basis = " and ".join(dict.fromkeys(part.age_basis for part in parts))
    records.support, records.named = min(part.support for part in parts), all(part.named for part in parts)
    # Another source can replace an unusable year, unless its deaths were only to be added to that year's.
    held = {(sex, year) for sex, year in _years(records).unique() if year not in records.pooled_years}
    records.unusable = {cell: error for cell, error in records.unusable.items() if cell not in held}
    records.spoil(records.unusable)
    return records


def _years(records: Records) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(records.rows[["sex", "year"]])


def _shared(earlier: Records, later: Records) -> Flags:
    """The rows of `earlier` whose sex and year are also in `later`, except in years whose deaths are added together."""
    pooled = earlier.rows["year"].isin(earlier.pooled_years & later.pooled_years).to_numpy()
    return np.asarray(_years(earlier).isin(_years(later)) & ~pooled)


def join_sheets(parts: Sequence[Records]) -> Records:
    """Join the sheets of one file. No two may cover the same sex and year."""
    for earlier, later in combinations(parts, 2):
        if (shared := _shared(earlier, later)).any():
            sex, year = _years(earlier)[shared][0]
            options = part_options([(each.ledgers[0], "".join(each.rows["sex"].unique())) for each in parts])
            raise OldestError(
                f"has {sex} deaths of {year}, and so has {earlier.ledgers[0].where}",
                where=later.ledgers[0].where,
                remedy=f"Say which to read with `{next(iter(options[0]))}`.",
                options=options,
            )
    return joined(parts)


def join_files(parts: Sequence[Records]) -> Records:
    """Join several files. Where two cover the same sex and year, they are compared and the later one is used."""
    for place, earlier in enumerate(parts):
        for later in parts[:place:-1]:
            if (shared := _shared(earlier, later)).any():
                _compare(earlier, later, earlier.rows[shared])
                earlier.drop(shared, f"Years that {later.name} has too")
    return joined(parts)


def _compare(earlier: Records, later: Records, shared: pd.DataFrame) -> None:
    """Compare two files by their total deaths at 95+, and at each single age that both define in the same way."""
    ours, theirs = (_old_deaths(rows) for rows in (shared, later.rows))
    totals = pd.concat([each.groupby(["sex", "year"]).sum() for each in (ours, theirs)], axis="columns", join="inner")
    gaps = (totals.iloc[:, 0] - totals.iloc[:, 1]).abs()
    by_age = (ours - theirs).drop(-1, level="age", errors="ignore").abs().groupby(["sex", "year"]).sum()
    gaps = np.maximum(gaps, by_age.reindex(gaps.index, fill_value=0) / 2)
    apart = gaps[gaps > np.maximum(2, _AGREEMENT * totals.iloc[:, 1])]
    both = f"{earlier.name} and {later.name}"
    later.say(
        f"{both} both have {spans(shared['year'])}; the second was used. At {FIRST_AGE}+ they differ by "
        f"{gaps.sum():,.0f} deaths in all."
    )
    if len(apart):
        years = apart.index.get_level_values("year")
        text = (
            f"{both} differ in {spans(years)}, by up to {(apart / totals.max(axis='columns')).max():.1%} of the deaths "
            f"at {FIRST_AGE}+. The second was used. Check that both are for the same population, with the same ages."
        )
        later.warnings.append(serious("sources_differ", text).about(years))


def _old_deaths(rows: pd.DataFrame) -> pd.Series:
    """Deaths at 95+ by sex, year and single age. The age is -1 for those not given by single age last birthday."""
    weight = (rows["age"] >= FIRST_AGE) + 0.5 * ((rows["age"] == FIRST_AGE - 1) & (rows["shape"] == "VV"))
    age = rows["age"].where((rows["width"] == 1) & rows["shape"].isin(["TL", "TU", "RR"]) & (rows["age"] < 99), -1)
    return (rows["deaths"] * weight).groupby([rows["sex"], rows["year"], age]).sum()
