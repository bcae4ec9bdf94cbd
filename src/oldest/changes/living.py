"""How the counts of the living were revised."""

import xarray as xr

from oldest.exporting.plain_text import aligned

_AGES = (90, 95, 100, 105)


def revised_counts(old: xr.Dataset, new: xr.Dataset) -> list[str]:
    """Compare the counts in the last year that both estimate from deaths, where a revision is largest."""
    if old.attrs["counted_on"] != new.attrs["counted_on"]:
        return [f"  The living were counted on {old.attrs['counted_on']}, and now on {new.attrs['counted_on']}."]
    last = min(each.attrs["last_deaths"] for each in (old, new)) + 1
    ends = [name for name in ("at_or_above_low", "at_or_above_high") if name in old]
    before, after = xr.align(old[["at_or_above", *ends]].sel(year=slice(None, last)), new["at_or_above"], join="inner")
    change = (after - before["at_or_above"]).sel(age=[age for age in _AGES if age in after["age"]])
    change = change.dropna("year", how="all")
    if not change.size:
        return []
    if not (abs(change) >= 0.5).any():
        return ["  No count of the living has been revised."]
    year = int(change["year"][-1])
    rows = [[f"Living on {new.attrs['counted_on']} {year}", "Old", "New", "Change", ""]]
    for sex, age in change.sel(year=year).transpose("sex", "age").to_series().dropna().index:
        was, now = before.sel(sex=sex, year=year, age=age), float(after.sel(sex=sex, year=year, age=age))
        best = float(was["at_or_above"])
        outside = bool(ends) and not was[ends[0]] - 0.5 <= now <= was[ends[1]] + 0.5
        moved = f"{now / best - 1:+.1%}" if best >= 1 else f"{now - best:+.0f}"
        label = f"{sex.capitalize()}s {age}+"
        rows.append([label, f"{best:,.0f}", f"{now:,.0f}", moved, "outside the old 90% interval" * outside])
    return [aligned(rows)]
