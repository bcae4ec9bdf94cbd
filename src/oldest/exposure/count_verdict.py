"""How far the model trusted the official counts, and why."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, source_of, spans, variable
from oldest.deaths.official import HMD_STATISTIC, REBUILT_FROM
from oldest.errors import OldestError
from oldest.exposure.model_counts import NO_LIMIT
from oldest.mortality_model.counts import JudgedCounts
from oldest.mortality_model.fit import Fit
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, ratio

Bands = dict[str, tuple[int, int]]
BANDS = {"70-79": (70, 79), "80-89": (80, 89)} | {f"{age}+": (age, NO_LIMIT) for age in (85, 90, 95, 100)}

# A gap, or a jump in it, is reported if it exceeds both its share and _CHANCE times the square root of the count.
_BIAS, _JUMP, _CHANCE = 0.05, 0.04, 3
# Another day is reported if it leaves at most this share of the misfit, with these log odds.
_BETTER_DAY, _SURE_OF_DAY = 0.93, 5
_FEW_YEARS = 4
_OTHER_PEOPLE = 3  # counts that differ from the inferred lives by this factor must be of another population


def on_the_counts(fit: Fit, official: xr.Dataset) -> tuple[dict[str, Variable], list[Notice]]:
    warnings, grid = [], fit.grid
    if official.attrs.get("layout") == HMD_STATISTIC:
        text = (
            f"The official counts are HMD's own, which from age {REBUILT_FROM} are made from these same deaths. Only "
            "their younger ages were used as evidence. The statistical office's own counts are in HMD's Input "
            "Database, as pop.txt."
        )
        warnings.append(note("counts_from_deaths", text))
    if fit.counted is None:
        text = (
            f"`use_official` changed nothing: no official count of {spans(grid.calendar)}, or of the next 1 January, "
            f"is for ages above {grid.first_age}, where the modelled deaths begin. Counts in age bands can be used "
            "only if they end with an open group."
        )
        return {}, [*warnings, serious("counts_not_used", text)]
    times = max(fit.counted.times_the_lives, key=lambda each: abs(np.log(each + 1e-9)))
    if not 1 / _OTHER_PEOPLE < times < _OTHER_PEOPLE:
        raise OldestError(
            f"the counts are about {times:.2g} times the lives that the deaths account for",
            where=source_of(official),
            remedy="Give counts of the same people as the deaths. If they are in thousands, multiply them by 1,000.",
        )
    dates, official_lives, ours = _by_band(fit, fit.counted, fit.found_lives, BANDS)
    alone, judged = (_errors(fit, each) for each in (fit.counted.covariance_alone, fit.lives_covariance()))
    weight = np.clip(1 - ratio(judged, alone) ** 2, 0, 1)
    by_date, by_band, of = "sex count_date count_band", "sex count_band", "of the number living after the last year"
    details = {
        "count_date": variable("count_date", dates, "day of a count that was used, as a decimal year"),
        "count_band": variable("count_band", list(BANDS), "ages last birthday"),
        "count_gap": variable(by_date, ratio(official_lives, ours) - 1, "official count over the model's, less 1"),
        "count_error_alone": variable(by_band, alone, f"relative standard error {of}, from the deaths alone"),
        "count_error": variable(by_band, judged, f"relative standard error {of}, with the counts"),
        "count_weight": variable(by_band, weight, "share of that number's variance which the counts removed"),
    }
    allowed = "The model allows for that gap from about age 80, and gives less weight to counts whose gap varies."
    warnings += [*_wrong_day(fit.counted), *_faults(fit, fit.counted), *_doubts(fit, fit.counted, BANDS, allowed)]
    for sex in grid.sexes:
        if np.sum(fit.counted.counts.sex == grid.sexes.index(sex)) == 0:
            warnings.append(serious("counts_not_used", f"There is no official count of {sex}s that could be used."))
    if (last := dates[-1]) <= grid.calendar[-1] - 1:
        text = (
            f"The last official count is of {int(last)}, where a count of 31 December stands for the next year. Later "
            "numbers are estimated from the deaths alone."
        )
        warnings.append(note("official_dates", text))
    return details, warnings


def on_younger_counts(fit: Fit, below: int) -> list[Notice]:
    """Warnings about the counts, for a table that is fitted below `below`, the first age of the survivors' fit."""
    if (counted := fit.counted) is None:
        return []
    bands = {f"{age}-{age + 9}": (age, age + 9) for age in range(20, 70, 10)}
    carried = "At those ages either could be wrong, so the table's rates may be out by as much, in either direction."
    unchecked = (
        f"The official counts are of {spans(counted.counts.date.astype(int))} alone, too short a time to show their "
        "own bias. Below about age 80 the table takes them on trust, and its intervals do not allow for a miscount."
    )
    warnings = [serious("few_counts", unchecked)] * bool(np.ptp(counted.counts.date) < _FEW_YEARS)
    is_news = counted.set_aside[counted.counts.youngest <= below].any()
    return warnings + _faults(fit, counted) * int(is_news) + _doubts(fit, counted, bands, carried)


def _by_band(
    fit: Fit, counted: JudgedCounts, found: Floats, bands: Bands, kept: Flags | bool = True
) -> tuple[Floats, Floats, Floats]:
    """The dates; and the official and the fitted lives by (sex, date, band), where the count's groups fill the band."""
    counts, ours = counted.counts, counted.true_lives(found)
    dates, at = np.unique(counts.date, return_inverse=True)
    sums = np.zeros((3, len(fit.grid.sexes), len(dates), len(bands)))
    for band, (first, last) in enumerate(bands.values()):
        inside = (counts.youngest >= first) & (counts.oldest <= last) & kept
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


def _doubts(fit: Fit, counted: JudgedCounts, bands: Bands, consequence: str) -> list[Notice]:
    """Warnings about gaps between the counts and the fitted lives. Counts that were set aside are ignored."""
    sound, found = ~counted.set_aside, fit.found_lives
    dates, theirs, ours = _by_band(fit, counted, found, bands, sound)
    # The fit takes part of a jump for migration, which would hide it.
    unmoved = _by_band(fit, counted, found * (np.arange(len(found)) < fit.survivors.size), bands, sound)[2]
    gaps, jumps, level = [], [], note
    for sex, one, own, still in zip(fit.grid.sexes, theirs, ours, unmoved, strict=True):
        total = np.nansum(own, axis=0)
        gap, typical = ratio(np.nansum(one, axis=0), total) - 1, ratio(total, (~np.isnan(own)).sum(axis=0))
        if (far := np.abs(gap) > _least(_BIAS, typical)).any():
            listed = (f"{each:+.0%} at {band}" for band, each, is_far in zip(bands, gap, far, strict=True) if is_far)
            gaps.append(f"for {sex}s by {', '.join(listed)}")
        jump = ratio(one[1:] * still[:-1], one[:-1] * still[1:]) - 1
        if ((beyond := np.nan_to_num(np.abs(jump) / _least(_JUMP, own[1:]))) > 1).any():
            at, band = np.unravel_index(beyond.argmax(), beyond.shape)
            # Jumps among the oldest are usual, and the deaths soon correct them.
            level = serious if (beyond[:, [first < 85 for first, _ in bands.values()]] > 1).any() else level
            when = f"between {int(dates[at])} and {int(dates[at + 1])}"
            jumps.append(f"for {sex}s at {list(bands)[band]} by {jump[at, band]:+.0%} {when}")
    on_gaps = (
        f"The official counts differ on average from the lives that the deaths account for: {'; '.join(gaps)}. "
        f"{consequence} Check that both files cover the same people and label the sexes alike. Also check the "
        "day of the counts (see `counted_at`)."
    )
    on_jumps = (
        f"The official count changed in a way that the deaths do not explain: {'; '.join(jumps)}. The cause may be a "
        "rebasing, migration, a growing error, or a wrong day for the counts (see `counted_at`). The model gives the "
        "counts less weight as a result, but part of the jump still reaches the results. Give the statistical office's "
        "revised series if it has one."
    )
    return [serious("biased_counts", on_gaps)] * bool(gaps) + [level("count_break", on_jumps)] * bool(jumps)


def _wrong_day(counted: JudgedCounts) -> list[Notice]:
    if not counted.other_days:
        return []
    shift, (misfit, log_odds) = min(counted.other_days.items(), key=lambda each: each[1][0])
    if misfit > _BETTER_DAY or log_odds < _SURE_OF_DAY:
        return []
    is_half, is_later = abs(shift) < 1, shift > 0
    # A shift of half a year from 1 January gives mid-year, in either direction.
    is_middle = is_half and counted.counts.date.max() % 1 == 0
    day = "mid_year" if is_middle else "end_of_year" if is_later else "start_of_year"
    text = (
        f"The official counts would fit the deaths better if they were dated {'half ' * is_half}a year "
        f"{'later' if is_later else 'earlier'}. Their squared misfit would be {1 - misfit:.0%} less. A "
        "wrong day puts the numbers of the living, and the rates, out by several per cent. Check the day, and give it "
        f"for that file, probably as `counted_at: {day}`."
    )
    return [serious("wrong_day", text)]


def _least(share: float, lives: Floats) -> Floats:
    return np.asarray(np.maximum(share, _CHANCE / np.sqrt(np.maximum(lives, 1))))


def _faults(fit: Fit, counted: JudgedCounts) -> list[Notice]:
    if not len((faulty := counted.counts.where(counted.set_aside)).lives):
        return []
    places = []
    for date, sex in sorted(set(zip(faulty.date, faulty.sex, strict=True)), reverse=True):
        own, all_ages = ((each.date == date) & (each.sex == sex) for each in (faulty, counted.counts))
        groups = zip(faulty.youngest[own], faulty.oldest[own], strict=True)
        named = (f"{first}+" if last == NO_LIMIT else spans([*range(first, last + 1)]) for first, last in groups)
        ages = "all ages" if own.sum() == all_ages.sum() else ", ".join(named)
        places.append(f"{fit.grid.sexes[sex]}s at {ages} in {int(date)}")
    text = (
        f"The model set aside official counts that agree neither with the deaths nor with the other counts: "
        f"{'; '.join(places)}. Check those counts for a mistyped figure, a wrong day, or a new basis of counting that "
        "the other years do not share."
    )
    return [(serious if faulty.date.max() == counted.counts.date.max() else note)("counts_set_aside", text)]
