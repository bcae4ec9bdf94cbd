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

TESTED_FROM = 90  # younger ages add next to nothing to the test, and would take twice the time
SHARE_FROM = 90
_KIND = "misreported_ages"
_ASSUMPTION = (
    "The estimate assumes that the true hazard rises with age much as it does in countries whose ages are sound. A "
    "true plateau would look like the fault."
)

# These choose the warnings and the labels. No estimate uses them.
JUDGED = range(100, 106)  # the ages whose rates are judged
MATTERS, SURE = 0.03, 0.9  # an error in those rates; and the chance of so much, from which a year is doubted
_RECENT_YEARS = 10
_LABELLED = 0.02  # the error in one age's rate, from which it is no longer called observed
_HEAPED = 0.1  # the lasting excess of one age's deaths, from which no pattern of moves accounts for the record
_UNSETTLED = 0.02  # in the log hazard


def on_the_ages(fit: AgeFit) -> dict[str, Variable]:
    """By year of birthdays, which stands for the calendar year after it."""
    coefficients = np.concatenate([fit.coefficients[None], pattern_draws(fit)])
    terms = np.insert(coefficients.reshape(len(coefficients), -1), 0, 1, axis=1)
    deaths, lives = recorded_numbers(fit)
    due = lives * (deaths[..., :1] / lives[..., :1])  # at the true rates
    error = ratio(deaths @ terms[0], due @ terms[0], 1.0) - 1
    error[..., -1] = 0  # where every table is closed
    # Each age counts alike, and each sex by its deaths.
    weights = np.isin(fit.ages, JUDGED) / deaths[..., 0].sum(axis=0)
    actual, expected = (terms @ np.einsum("stxk,tx->kt", each, weights) for each in (deaths, due))
    judged = ratio(actual, expected, 1.0) - 1
    moved, upward = share_moved(fit, coefficients, SHARE_FROM), fit.shares[:FURTHEST]
    of_share = f"share of the deaths truly at {SHARE_FROM}+ whose age was misreported"
    of_error = f"q at {spans(JUDGED)} as recorded over its true value, less 1"
    return {
        "share_moved": variable("sex year", moved[0], of_share),
        **interval("share_moved", "sex year", moved[1:], of_share),
        "share_understated": variable("", ratio(fit.shares[-1], fit.shares.sum()), "of those, the part made younger"),
        "years_added": variable("", ratio(upward @ np.arange(1, FURTHEST + 1), upward.sum()), "mean, for the rest"),
        "largest_heap": variable("", fit.largest_heap, "lasting gap in log deaths at one age that no move explains"),
        "recorded_error": variable(
            "sex year age", by_birthday(error, error.shape[1]), "q as recorded over its true value, less 1"
        ),
        "misreporting": variable("year", judged[0], of_error),
        **interval("misreporting", "year", judged[1:], of_error),
        "misreporting_chance": variable(
            "year", (np.abs(judged[1:]) > MATTERS).mean(axis=0), f"chance that this is beyond {MATTERS:.0%}"
        ),
    }


def doubted_years(found: xr.Dataset) -> Flags:
    """`found` has the variables of `on_the_ages`, as an exposure does."""
    return np.asarray(found["misreporting_chance"].to_numpy() >= SURE)


def is_heaped(found: xr.Dataset) -> bool:
    return float(found["largest_heap"]) > _HEAPED


def is_doubted(found: xr.Dataset) -> bool:
    """In the years on which today's table mostly rests."""
    return is_heaped(found) or bool(doubted_years(found)[-_RECENT_YEARS:].any())


def in_words(found: xr.Dataset) -> str:
    """The fault in the last years; or in the years that are doubted, if those are all earlier."""
    if is_heaped(found):
        return (
            "Some ages have far more deaths than their neighbours, or far fewer, as where ages are rounded. The rates "
            "follow those heaps, and `correct_ages` does not remove them. They also hide how far ages are overstated, "
            "so a correction cannot be relied on. If you can, take the ages from dates of birth."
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
        "of misreporting accounts for these deaths. Check them, or leave out the odd years with `years`."
    )
    return [serious("unsound_fit", text)] * (fit.last_move > _UNSETTLED)


def _signed(share: float) -> str:
    return f"{round(share, 3) + 0.0:+.1%}"


def basis_by_ages(basis: list[list[str]], exposure: xr.Dataset, year: float) -> list[list[str]]:
    """A table's labels by (sex, age to 115): a rate that misreporting moves in that year is not "observed"."""
    if "recorded_error" not in exposure:
        return basis
    found, is_corrected = exposure.sel(year=year - 1, method="nearest"), AgeErrors.of(exposure) is not None
    is_recent = year >= int(exposure["year"][-1]) + 2 - _RECENT_YEARS
    if not (is_corrected or is_heaped(found) or doubted_years(found) or (is_recent and is_doubted(exposure))):
        return basis
    errors: Floats = found["recorded_error"].transpose("sex", "age").to_numpy()
    labels = np.array(basis, dtype=object)
    # Ages below 95 go with that age.
    errors = np.pad(errors, ((0, 0), (labels.shape[1] - errors.shape[1], 0)), mode="edge")
    is_moved = (np.maximum.accumulate(np.abs(errors), axis=1) > _LABELLED) | is_heaped(exposure)
    label = "corrected" if is_corrected and not is_heaped(exposure) else "doubted"
    labels[is_moved & np.isin(labels, ("observed", "partly modelled"))] = label
    return [list(row) for row in labels]
