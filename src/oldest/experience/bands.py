"""Experience in bands of ages: recognising it, and spreading each band over its single ages."""

import json

import numpy as np
import pandas as pd

from oldest.errors import OldestError
from oldest.notices import Notice, serious
from oldest.numerics.arrays import Ints
from oldest.reading.ledger import short_name
from oldest.reading.table import Table
from oldest.settings.experience import ExperienceFile

WIDTH = "age_width"  # the column that a frame has only if some rows are bands

_AGEING = 0.1  # the yearly rise in log mortality by which deaths are first spread; no fit depends on it
_STEEPEST = (-0.6, 0.3)  # the bounds on the slope of log exposure within a band


def ages_and_widths(table: Table, file: ExperienceFile, warnings: list[Notice]) -> tuple[Ints, Ints]:
    """Each row's first age, and the number of ages that it covers."""
    first, width = (each.astype(int) for each in table.age_groups())
    ages = np.unique(first)
    steps = np.diff(ages)
    if (width == 1).all() and file.age_bands is None and _in_steps(steps):
        shown = ", ".join(map(str, ages[int((steps > 1).argmax()) :][:3]))
        raise OldestError(
            f"has ages in steps ({shown}, ...), and does not say whether they are bands or single ages",
            where=table.where,
            remedy="If they are single ages, give `age_bands: false`. If they are the midpoints of bands, write each "
            "band as a range, such as 60-64. If each starts a band that runs up to the next, say so with `age_bands`.",
            options=[{"age_bands": True}],
        )
    if (steps == 1).all() or (width > 1).any():
        warnings += file.unused("age_bands", f"the ages in {short_name(table.where)} leave no doubt")
    if (width == 1).all() and file.age_bands and len(steps):
        width = np.append(steps, steps[-1])[np.searchsorted(ages, first)]
        table.ledger.say(f"Each age starts a band, and the last was taken as {ages[-1]}-{ages[-1] + steps[-1] - 1}.")
        if (ages % 5 == 2).all():
            text = f"{short_name(table.where)}: {ages[0]}, {ages[1]}, ... were read as the first ages of bands"
            warnings.append(
                serious("age_bands", f"{text}. If they are the midpoints, write each band as a range, such as 60-64.")
            )
    for start, length in sorted(set(zip(first[width > 1].tolist(), width[width > 1].tolist(), strict=True))):
        own = (first == start) & (width == length)
        if (~own & (first < start + length) & (first + width > start)).any():
            remedy = "Keep the single ages or the band, and give every group the same bands."
            table.refuse(own, "age", "is not a single year of age, and overlaps another row's ages", remedy)
    return first, width


def _in_steps(steps: Ints) -> bool:
    """Whether the gaps between ages suggest bands. A small scheme may lack a few ages, but not most of them."""
    if len(steps) < 3:
        return bool(len(steps) and np.isin(steps, (5, 10)).all())
    return bool((steps > 1).mean() > 0.7 or (np.convolve(steps % 5 == 0, np.ones(3)) == 3).any())


def by_single_age(rows: pd.DataFrame, measures: tuple[str, ...]) -> pd.DataFrame:
    """Within a band, log exposure falls in a straight line whose slope comes from the bands on either side.

    Deaths are spread too, but only each band's total is evidence: `attrs["bands"]` lists their first and last ages.
    """
    if WIDTH not in rows:
        return rows
    attrs, rows = rows.attrs, rows.reset_index(drop=True)
    keys = [name for name in rows if name not in ("year", "age", WIDTH, *measures)]
    slope = np.zeros(len(rows))
    for _, own in rows.groupby(keys) if keys else [((), rows)]:
        bands = (
            own.groupby("age").agg(width=(WIDTH, "first"), exposure=("central_exposure", "sum")).query("exposure > 0")
        )
        if len(bands) > 1:
            middles, density = bands.index + bands["width"] / 2, np.log(bands["exposure"] / bands["width"])
            slopes = np.gradient(density.to_numpy(), middles.to_numpy(), edge_order=2 if len(bands) > 2 else 1)
            slope[own.index] = np.interp(own["age"], bands.index, np.clip(slopes, *_STEEPEST))
    single = rows.loc[rows.index.repeat(rows[WIDTH])]
    band, within = single.index.to_numpy(), single.groupby(level=0).cumcount().to_numpy()
    single = single.drop(columns=WIDTH).reset_index(drop=True)
    single["age"] += within
    for name in (name for name in measures if name in rows):
        share = np.exp((slope[band] + _AGEING * name.startswith("death")) * within)
        single[name] = single[name] * share / np.bincount(band, share)[band]
    spans = {(int(age), int(age + width - 1)) for age, width in zip(rows["age"], rows[WIDTH], strict=True) if width > 1}
    single.attrs = attrs | {"bands": json.dumps(sorted(spans))}
    return single


def band_of(ages: Ints, attrs: dict[str, str]) -> Ints:
    """For each age, the first age of its band. An age that is in no band is unchanged."""
    first = np.array(ages)
    for start, last in json.loads(attrs.get("bands", "[]")):
        first[(ages >= start) & (ages <= last)] = start
    return first
