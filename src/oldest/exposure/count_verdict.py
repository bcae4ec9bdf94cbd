"""How far the model trusted the official counts, and why."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, spans, variable
from oldest.deaths.official import HMD_STATISTIC, REBUILT_FROM
from oldest.exposure.model_counts import NO_LIMIT
from oldest.mortality_model.counts import JudgedCounts
from oldest.mortality_model.fit import Fit
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, ratio

BANDS = {"70-79": (70, 79), "80-89": (80, 89)} | {f"{age}+": (age, NO_LIMIT) for age in (85, 90, 95, 100)}

_MATTERS, _CHANCE = 0.05, 3  # a gap is told if it is over that share, and that many times the root of the count


def on_the_counts(fit: Fit, official: xr.Dataset) -> tuple[dict[str, Variable], list[Notice]]:
    warnings, grid = [], fit.grid
    if official.attrs.get("layout") == HMD_STATISTIC:
        text = (
            f"The official counts are HMD's own, which from age {REBUILT_FROM} are made from these same deaths. Only "
            "their younger ages were used as evidence. The office's counts are in HMD's Input Database, as pop.txt."
        )
        warnings.append(note("counts_from_deaths", text))
    if fit.counted is None:
        text = (
            f"`use_official` changed nothing: no official count of {spans(grid.calendar)}, or of the next 1 January, "
            f"is for ages above {grid.first_age}, where the modelled deaths begin. Bands need an open group at the top."
        )
        return {}, [*warnings, serious("counts_not_used", text)]
    dates, official_lives, ours = _by_band(fit.counted, fit)
    alone, judged = (_errors(fit, each) for each in (fit.counted.covariance_alone, fit.lives_covariance()))
    weight = np.clip(1 - ratio(judged, alone) ** 2, 0, 1)
    by_date, by_band, of = "sex count_date count_band", "sex count_band", "of the number living after the last year"
    details = {
        "count_date": variable("count_date", dates, "day of a count that was used, as a decimal year"),
        "count_band": variable("count_band", list(BANDS), "ages last birthday"),
        "count_gap": variable(by_date, ratio(official_lives, ours) - 1, "official count over the model's, less 1"),
        "count_error_alone": variable(by_band, alone, f"relative standard error {of}, from the deaths alone"),
        "count_error": variable(by_band, judged, "the same, with the counts"),
        "count_weight": variable(by_band, weight, "share of that variance which the counts removed"),
    }
    for sex, theirs, own in zip(grid.sexes, official_lives, ours, strict=True):
        warnings += [*_bias(sex, theirs, own), *_break(sex, dates, theirs, own)]
        if np.sum(fit.counted.counts.sex == grid.sexes.index(sex)) == 0:
            warnings.append(serious("counts_not_used", f"There is no official count of {sex}s that could be used."))
    if (last := dates[-1]) <= grid.calendar[-1] - 1:
        text = f"The last official count is of {int(last)}. From then the deaths alone carry the numbers on."
        warnings.append(note("official_dates", text))
    return details, warnings


def _by_band(counted: JudgedCounts, fit: Fit) -> tuple[Floats, Floats, Floats]:
    """The dates; and by (sex, date, band) the official lives and ours, where the count's groups fill the band."""
    counts, ours = counted.counts, counted.true_lives(fit.found_lives)
    dates, at = np.unique(counts.date, return_inverse=True)
    sums = np.zeros((3, len(fit.grid.sexes), len(dates), len(BANDS)))
    for band, (first, last) in enumerate(BANDS.values()):
        inside = (counts.youngest >= first) & (counts.oldest <= last)
        widths = (counts.oldest - counts.youngest + 1) / (last - first + 1)
        for total, each in zip(sums, (widths, counts.lives, ours), strict=True):
            np.add.at(total[..., band], (counts.sex, at), each * inside)
    theirs, own = np.where(np.isclose(sums[0], 1), sums[1:], np.nan)
    return dates, theirs, own


def _errors(fit: Fit, covariance: Floats) -> Floats:
    """By (sex, band), the relative standard error of the survivors."""
    ages = fit.grid.last_age + fit.grid.years - np.arange(fit.survivors.shape[1])
    inside = np.array([(ages >= first) & (ages <= min(last, fit.grid.last_age + 1)) for first, last in BANDS.values()])
    sums = np.kron(np.eye(len(fit.survivors)), inside)
    covariance = covariance[: fit.survivors.size, : fit.survivors.size]
    errors = ratio(np.sqrt(np.maximum(np.diag(sums @ covariance @ sums.T), 0)), sums @ fit.survivors.ravel())
    return np.where(
        [first >= fit.grid.first_age for first, _ in BANDS.values()], errors.reshape(-1, len(BANDS)), np.nan
    )


def _bias(sex: str, theirs: Floats, ours: Floats) -> list[Notice]:
    counted, found = np.nansum(theirs, axis=0), np.nansum(ours, axis=0)
    typical = found / np.maximum((~np.isnan(ours)).sum(axis=0), 1)
    gaps = ratio(counted, found) - 1
    far = np.abs(gaps) > np.maximum(_MATTERS, _CHANCE / np.sqrt(np.maximum(typical, 1)))
    if not far.any():
        return []
    listed = ", ".join(f"{gap:+.0%} at {band}" for band, gap, told in zip(BANDS, gaps, far, strict=True) if told)
    text = (
        f"The official counts of {sex}s differ from the lives that the deaths account for: by {listed}, on average. "
        "The model takes the deaths to be right, and allows for that bias."
    )
    return [serious("biased_counts", text)]


def _break(sex: str, dates: Floats, theirs: Floats, ours: Floats) -> list[Notice]:
    """The largest jump against its chance, if any is beyond it."""
    jumps = np.diff(ratio(theirs, ours), axis=0)
    beyond = np.nan_to_num(np.abs(jumps) / np.maximum(_MATTERS, _CHANCE / np.sqrt(np.maximum(ours[1:], 1))))
    if not (beyond > 1).any():
        return []
    date, band = np.unravel_index(beyond.argmax(), beyond.shape)
    text = (
        f"Between {int(dates[date])} and {int(dates[date + 1])} the official count of {sex}s at {list(BANDS)[band]} "
        f"moved by {jumps[date, band]:+.0%} against the deaths, as a rebasing would, or an error that grows. The "
        "counts are trusted less for it."
    )
    return [note("count_break", text)]
