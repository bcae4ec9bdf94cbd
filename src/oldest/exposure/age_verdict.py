"""Whether the recorded ages can be believed, and what they do to the rates."""

import numpy as np
import xarray as xr

from oldest.datasets import Variable, interval, spans, variable
from oldest.exposure.age_errors import AgeErrors, by_birthday, pattern_draws
from oldest.mortality_model.ages.correction import recorded_numbers, share_moved
from oldest.mortality_model.ages.fit import AgeFit
from oldest.mortality_model.ages.patterns import FURTHEST
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Flags, Floats, ratio
from oldest.settings.tables.exposure import MODEL_METHOD

TESTED_FROM = 90  # younger ages add almost nothing to the test, and would double its time
SHARE_FROM = 90
_KIND = "misreported_ages"
_ASSUMPTION = (
    "The estimate assumes that the true hazard rises with age much as it does in countries with accurate ages. A "
    "true plateau in mortality would be mistaken for misreporting."
)

# These constants decide the warnings and the labels. No estimate uses them.
JUDGED = range(100, 106)  # the ages whose rates are judged
MATTERS, SURE = 0.03, 0.9  # a year is doubted if its error in those rates exceeds MATTERS with probability SURE
_RECENT_YEARS = 10
_LABELLED = 0.02  # a rate with a larger error than this is no longer labelled "observed"
_HEAPED = 0.1  # a larger persistent excess of deaths at one age is heaping, which no pattern of moves explains
_UNSETTLED = 0.02  # the largest mean change in the log hazard that counts as converged


def on_the_ages(fit: AgeFit) -> dict[str, Variable]:
    """The estimates of misreporting, by year of birthday. Each year describes the calendar year after it."""
    coefficients = np.concatenate([fit.coefficients[None], pattern_draws(fit)])
    terms = np.insert(coefficients.reshape(len(coefficients), -1), 0, 1, axis=1)
    deaths, lives = recorded_numbers(fit)
    due = lives * (deaths[..., :1] / lives[..., :1])  # at the true rates
    error = ratio(deaths @ terms[0], due @ terms[0], 1.0) - 1
    error[..., -1] = 0  # every table is closed at the last age
    # The ages have equal weight, and the sexes are weighted by their deaths.
    weights = np.isin(fit.ages, JUDGED) / deaths[..., 0].sum(axis=0)
    actual, expected = (terms @ np.einsum("stxk,tx->kt", each, weights) for each in (deaths, due))
    judged = ratio(actual, expected, 1.0) - 1
    moved, upward = share_moved(fit, coefficients, SHARE_FROM), fit.shares[:FURTHEST]
    of_share = f"share of the deaths truly at {SHARE_FROM}+ whose age was misreported"
    of_error = f"q at {spans(JUDGED)} as recorded over its true value, less 1"
    return {
        "share_moved": variable("sex year", moved[0], of_share),
        **interval("share_moved", "sex year", moved[1:], of_share),
        "share_understated": variable(
            "", ratio(fit.shares[-1], fit.shares.sum()), "share of wrong ages that are too low"
        ),
        "years_added": variable(
            "",
            ratio(upward @ np.arange(1, FURTHEST + 1), upward.sum()),
            "mean years added to the ages that are too high",
        ),
        "largest_heap": variable("", fit.largest_heap, "largest unexplained departure of one age's log deaths"),
        "recorded_error": variable(
            "sex year age", by_birthday(error, error.shape[1]), "q as recorded over its true value, less 1"
        ),
        "misreporting": variable("year", judged[0], of_error),
        **interval("misreporting", "year", judged[1:], of_error),
        "misreporting_chance": variable(
            "year", (np.abs(judged[1:]) > MATTERS).mean(axis=0), f"chance that the error in q exceeds {MATTERS:.0%}"
        ),
    }


def doubted_years(found: xr.Dataset) -> Flags:
    """The years whose ages are doubted. `found` has the variables of `on_the_ages`, as an exposure does."""
    return np.asarray(found["misreporting_chance"].to_numpy() >= SURE)


def is_heaped(found: xr.Dataset) -> bool:
    return float(found["largest_heap"]) > _HEAPED


def is_doubted(found: xr.Dataset) -> bool:
    """Whether ages are heaped, or are doubted in the recent years on which the current table mostly rests."""
    return is_heaped(found) or bool(doubted_years(found)[-_RECENT_YEARS:].any())


def in_words(found: xr.Dataset) -> str:
    """Describe the misreporting in the last years, or in the doubted years if those are all earlier."""
    if is_heaped(found):
        return (
            "Some ages have far more deaths than their neighbours, or far fewer, as happens when ages are rounded. The "
            "rates follow this heaping, and `correct_ages` does not remove it. Heaping also hides how far ages are "
            "overstated, so a correction cannot be relied on. If you can, take the ages from dates of birth."
        )
    doubted = doubted_years(found)
    own = found.isel(year=slice(-_RECENT_YEARS, None) if is_doubted(found) or not doubted.any() else doubted)
    best, low, high = (float(own[f"misreporting{end}"].mean()) for end in ("", "_low", "_high"))
    years, ends = spans(own["year"].to_numpy() + 1), f"{_signed(low)} to {_signed(high)}"
    if not doubted.any():
        return (
            f"The deaths do not show that ages are overstated. In {years} any wrong ages change q at {spans(JUDGED)} "
            f"by {ends} (90% interval)."
        )
    share, least, most = (float(own[f"share_moved{end}"].mean()) for end in ("", "_low", "_high"))
    text = (
        f"In {years} about {share:.1%} of the deaths at {SHARE_FROM}+ seem to be recorded at a wrong age (90% "
        f"interval: {least:.1%} to {most:.1%}). That puts the recorded q at {spans(JUDGED)} too "
        f"{'low' if best < 0 else 'high'}, with an error of about {_signed(best)} (90% interval: {ends})."
    )
    if not is_doubted(found):
        text += f" By {int(found['year'][-1]) + 1} the error is {_signed(float(found['misreporting'][-1]))}."
    return text


def warnings_on_ages(found: xr.Dataset, method: str, *, corrected: bool) -> list[Notice]:
    if is_heaped(found):
        return [serious(_KIND, f"Misreported ages: {in_words(found)}")]
    if corrected:
        return [note(_KIND, f"The figures allow for wrong ages. {in_words(found)} {_ASSUMPTION}")]
    if not doubted_years(found).any():
        return []
    needs = "" if method == MODEL_METHOD else " with `table_method: model`"
    text = f"Misreported ages: {in_words(found)} To correct them, set `correct_ages: true`{needs}. {_ASSUMPTION}"
    return [(serious if is_doubted(found) else note)(_KIND, text)]


def unsettled_ages(fit: AgeFit) -> list[Notice]:
    text = (
        f"The correction of ages had not settled: its last pass moved the rates by {fit.last_move:.1%}. No pattern "
        "of misreporting explains these deaths. Check them, or use `years` to leave out the unusual years."
    )
    return [serious("unsound_fit", text)] * (fit.last_move > _UNSETTLED)


def _signed(share: float) -> str:
    return f"{round(share, 3) + 0.0:+.1%}"


def basis_by_ages(basis: list[list[str]], exposure: xr.Dataset, year: float) -> list[list[str]]:
    """A table's labels by (sex, age to 115). A rate that misreporting affects in that year is not "observed"."""
    if "recorded_error" not in exposure:
        return basis
    found, is_corrected = exposure.sel(year=year - 1, method="nearest"), AgeErrors.of(exposure) is not None
    is_recent = year >= int(exposure["year"][-1]) + 2 - _RECENT_YEARS
    if not (is_corrected or is_heaped(found) or doubted_years(found) or (is_recent and is_doubted(exposure))):
        return basis
    errors: Floats = found["recorded_error"].transpose("sex", "age").to_numpy()
    labels = np.array(basis, dtype=object)
    # Ages below 95 take the error at 95.
    errors = np.pad(errors, ((0, 0), (labels.shape[1] - errors.shape[1], 0)), mode="edge")
    is_moved = (np.maximum.accumulate(np.abs(errors), axis=1) > _LABELLED) | is_heaped(exposure)
    label = "corrected" if is_corrected and not is_heaped(exposure) else "doubted"
    labels[is_moved & np.isin(labels, ("observed", "partly modelled"))] = label
    return [list(row) for row in labels]
