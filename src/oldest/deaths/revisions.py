"""What differs between two versions of a population's deaths."""

import numpy as np
import xarray as xr

from oldest.datasets import spans
from oldest.settings.base import FIRST_AGE

_SMALLEST = 0.5  # in deaths, since spreading an open group again moves fractions of a death


def revisions(old: xr.Dataset, new: xr.Dataset) -> list[str]:
    """A few sentences on the deaths at 95 and over, from two sets of triangles."""
    deaths = [each["deaths"].sel(age=slice(FIRST_AGE, None)).sum("triangle") for each in (old, new)]
    before, after = xr.align(*deaths, join="outer", fill_value=0)
    years, totals = before["year"].to_numpy(), [each.sum(["sex", "age"]).to_numpy() for each in (before, after)]
    had, has = (total > 0 for total in totals)
    texts = [
        f"Years {verb}: {spans(years[which])}."
        for verb, which in (("added", has & ~had), ("no longer given", had & ~has))
        if which.any()
    ]
    moved = abs(after - before).sum(["sex", "age"]).to_numpy() * (had & has)
    if (revised := moved >= _SMALLEST).any():
        most = int(np.argmax(moved))
        texts.append(
            f"Deaths at {FIRST_AGE}+ differ in {spans(years[revised])}, most in {years[most]}. That year's "
            f"differences by age and sex add up to {moved[most]:,.0f}, and its total went from {totals[0][most]:,.0f} "
            f"to {totals[1][most]:,.0f}."
        )
    return texts or [f"The files hold the same deaths at {FIRST_AGE}+."]
