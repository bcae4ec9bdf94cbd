"""The bridge from one liability to the next: each step is a valuation with one more part changed."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, open_result, stored_settings, warnings_of
from oldest.errors import OldestError
from oldest.experience.days import date_of, exact_age
from oldest.exporting.plain_text import aligned, wrapped
from oldest.graduation.stored_rows import records, with_records
from oldest.notices import Notice, note
from oldest.schemes.cash_flows import PAID_AT
from oldest.schemes.stored_valuation import StoredValuation
from oldest.schemes.valuation_rows import signed_liability
from oldest.settings.schemes.benefits import PensionBasis

OLD, NEW, TIME = "Old liability", "New liability", "Passing of time"

_BAR = 24  # characters


def bridge(old: Path, new: Path) -> xr.Dataset:
    """Make the bridge from two schemes' `comparison.nc`, as records of `step`, `change` and the `liability` after it.

    Its notes say what was assumed. If there can be no steps, it has just the two liabilities, and says why.
    """
    results = was, now = open_result(old), open_result(new)
    ends = []
    for path, result in zip((old, new), results, strict=True):
        if (liability := signed_liability(result)) is None:
            raise OldestError("has no liability to compare", where=str(path), remedy="Give that scheme `pensioners`.")
        ends.append(liability)
    notes = [note("bridge", "Each step includes all the changes before it, so the steps add up to the whole change.")]
    try:
        steps = dict(_steps(was, _stored(old, was), now, _stored(new, now), notes))
        if not np.isclose(list(steps.values())[-1], ends[1]):
            raise OldestError(
                "does not reproduce its own liability when it is valued again.",
                where=str(new),
                remedy="Run its study again.",
            )
    except OldestError as error:
        steps, notes = {}, [note("no_bridge", f"The change cannot be split into steps. {' '.join(str(error).split())}")]
    levels = [ends[0], *steps.values()]
    rows = {
        "step": [OLD, *steps, NEW],
        "change": [np.nan, *(after - before for before, after in pairwise(levels)), ends[1] - ends[0]],
        "liability": [*levels, ends[1]],
    }
    origins = [{key: each.attrs[key] for key in ("simulated",) if key in each.attrs} for each in results]
    return with_records(xr.Dataset(attrs=attributes(*origins, warnings=notes)), bridge=pd.DataFrame(rows))


def _stored(path: Path, result: xr.Dataset) -> StoredValuation:
    if "cash_flow" not in result:
        raise OldestError("has no cash flows.", where=str(path), remedy="Run its study again with this release.")
    chosen, study = stored_settings(result, PensionBasis), path.absolute().parent.parent.parent
    sources = [each for each in (chosen.improvement, *chosen.other_tables().values()) if each]
    named = [Path(file).relative_to("results") for each in sources if (file := each.result())]
    beside = {file.parent.as_posix(): open_result(study / file) for file in named if (study / file).is_file()}
    return StoredValuation.of(result, beside)


def _steps(
    was: xr.Dataset, old: StoredValuation, now: xr.Dataset, new: StoredValuation, notes: list[Notice]
) -> Iterator[tuple[str, float]]:
    """The liability after each step. A step that cannot be valued by itself is joined to the next."""
    if new.membership is None:
        raise OldestError("The new result keeps no model points.", remedy="Run its study again with this release.")
    if old.membership is None and "monthly" in old.benefits.payments:
        text = "The old result comes from a release that valued monthly payments a little too high"
        notes.append(note("bridge", f"{text}. The correction is included in the step Membership."))
    years = _years_passed(was, old, now, new, notes)
    year = new.year if new.scale is not None else old.year
    valuation = replace(old, membership=new.membership, groups=new.groups, year=year)
    changes: dict[str, dict[str, Any]] = {
        "Membership": {},
        "Benefits": {"benefits": new.benefits},
        "Base table": {"tables": new.tables, "others": new.others},
        "Improvement": {"scale": new.scale, "year": new.year},
        "Interest": {"curve": new.curve},
    }
    yield TIME, _rolled_forward(was, old, years, notes) + _other_year(was, valuation, years)
    joined: list[str] = []
    for name, change in changes.items():
        valuation, joined = replace(valuation, **change), [*joined, name]
        try:
            yield " and ".join(joined).capitalize(), valuation.liability()
            joined = []
        except OldestError as error:
            notes.append(note("bridge", f"The step {name} is joined to the next, since by itself {error.cause}."))


def _other_year(was: xr.Dataset, valuation: StoredValuation, years: float) -> float:
    """The effect of any change of valuation year beyond the years that passed, which counts as passing of time.

    The old cash flows already allow for improvement in the years that passed.
    """
    reached = int(was.attrs.get("valuation_year", 0)) + round(years)
    if valuation.scale is None or "valuation_year" not in was.attrs or reached == valuation.year:
        return 0.0
    try:
        return valuation.liability() - replace(valuation, year=reached).liability()
    except OldestError:  # the next step is then joined to a later one, and includes this change
        return 0.0


def _years_passed(
    was: xr.Dataset, old: StoredValuation, now: xr.Dataset, new: StoredValuation, notes: list[Notice]
) -> float:
    """The years that the members have aged: between their in-force dates, or else between the valuation years."""
    then, today = _day_in(was), _day_in(now)
    if then is not None and today is not None:
        years = float(exact_age(date_of(then + 1), today + 1))
    elif _same_members(was, old, now, new):
        years = 0.0
    elif old.year and new.year:
        years = new.year - old.year
    else:
        text = (
            "At least one valuation has no date, so any time that has passed is included in the step Membership. Give "
            "`valuation_year`."
        )
        notes.append(note("bridge", text))
        years = 0.0
    if years < 0:
        notes.append(
            note(
                "bridge",
                "The old valuation is dated after the new one, so the change in the members' ages is included in the "
                "step Membership.",
            )
        )
    return max(years, 0.0)


def _day_in(result: xr.Dataset) -> int | None:
    """The day on which the members were in force. Earlier releases kept it only in words."""
    if "in_force_day" in result.attrs:
        return int(result.attrs["in_force_day"])
    said = str(result.attrs.get("in_force_at", "")).removeprefix("the end of ")
    return int(np.datetime64(said, "D").astype(int)) if said[:1].isdigit() else None


def _same_members(was: xr.Dataset, old: StoredValuation, now: xr.Dataset, new: StoredValuation) -> bool:
    if not (old.membership and new.membership):
        return all(was.attrs[key] == now.attrs[key] for key in ("pensioners", "pensions"))
    before, after = (
        pd.Series(each.pensions.totals).groupby([each.pensions.keys[key] for key in ("sex", "age")]).sum()
        for each in (old.membership, new.membership)
    )
    return before.index.equals(after.index) and bool(np.allclose(before, after))


def _rolled_forward(was: xr.Dataset, old: StoredValuation, years: float, notes: list[Notice]) -> float:
    """The value, that many years on, of the old cash flows that are then still to come, on the old spot rates."""
    term = was["term"].to_numpy()
    times, left = term - 1 + PAID_AT[old.benefits.payments].mean(), np.clip(term - years, 0, 1)
    if years:
        paid = was["cash_flow"].to_numpy() @ (1 - left)
        text = (
            f"{TIME} is the interest for {years:.3g} years, less the {paid:,.0f} of pensions that were expected to be "
            "paid in that time."
        )
        notes.append(
            note(
                "bridge", f"{text} Membership is the difference between the actual members and those who were expected."
            )
        )
    return float(
        was["discounted_cash_flow"].to_numpy() @ (left * old.curve.discount(times - years) / old.curve.discount(times))
    )


def bridge_lines(found: xr.Dataset) -> list[str]:
    """The bridge as lines for a terminal: its table, with a waterfall beside it."""
    rows, lines = records(found, "bridge"), [["", "Change", "", "Liability", ""]]
    low, start = rows["liability"].min(), rows["liability"][0]
    places = np.rint(_BAR * (rows["liability"] - low) / max(np.ptp(rows["liability"]), 1)).astype(int).tolist()
    for row, before, after in zip(rows.itertuples(), [places[0], *places], places, strict=False):
        if row.step in (OLD, NEW):
            lines.append([str(row.step), "", "", f"{row.liability:,.0f}", (" " * after + "|").ljust(_BAR + 1)])
            continue
        change = round(float(row.change))
        bar = " " * min(before, after) + "-+"[change > 0] * (abs(after - before) + bool(change))
        share = f"{row.change / start:+.1%}" if start and change else ""
        lines.append(
            [str(row.step), f"{change:+,}" if change else "0", share, f"{row.liability:,.0f}", bar.ljust(_BAR + 1)]
        )
    table = [aligned(lines)] if len(rows) > 2 else []
    return [*table, *(wrapped(each, "  ") for each in warnings_of(found))]
