"""Signs of faults that no single record shows: those of CMI Working Paper 85, section 6.1, and repeated lives."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from oldest.experience.days import day_of, month_of, whole_age, whole_days
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.numerics.deviance import poisson_deviance
from oldest.reading.ledger import about, short_name
from oldest.reading.table import Table

_MATTERS = 0.005  # a fault in a smaller share of the lives is only a note
_RARE_AGE, _RECORD_AGE = 110, 115
_NEAR = 30  # days between births, within which chance matches are counted
_SPANS = (1, 2, 3, 6, 12, 24, 48, 96, 192)  # months at either end of the period
# Deaths down to these shares of the usual number are put down to a mild year, or to the season or a long trend.
_MILD_YEAR, _OTHER_SEASON = 0.9, 0.75


def _score(actual: float | Floats, expected: float | Floats) -> Floats:
    """A Poisson count's distance from what is expected, in standard deviations."""
    deviance = poisson_deviance(np.asarray(actual, dtype=float), np.asarray(expected, dtype=float))
    return np.asarray(np.sign(actual - expected) * np.sqrt(np.maximum(deviance, 0)))


def record_doubts(table: Table, spells: pd.DataFrame) -> Iterator[Notice]:
    """`spells` are the table's records that fall in the period."""
    lives = spells[~spells["life"].duplicated()]
    lives = lives[lives["to_the_day"]]  # dates of birth that are not exact are bound to be shared
    yield from _heaped_births(table, lives)
    yield from _too_old(table, spells)
    yield from _repeats(table, lives)
    if "pension" in spells and (unpaid := spells["pension"] == 0).any():
        deaths = f"{(spells['dies'] & unpaid).sum():,} of the {spells['dies'].sum():,} deaths"
        text = about(table.where, spells.index[unpaid].to_numpy(), "the pension is missing or 0")
        yield serious(
            "no_pension",
            f"{text} Those records have {deaths}. They add nothing to the experience by amounts, or to the liability.",
        )


def births_by_day(born: Ints) -> Floats:
    """The number born on each day of a leap year."""
    return np.bincount(day_of(1972, born % 10_000) - day_of(1972, 101), minlength=366).astype(float)


def _heaped_births(table: Table, lives: pd.DataFrame) -> Iterator[Notice]:
    if lives.empty:
        return
    counts, usual = births_by_day(lives["born"].to_numpy()), len(lives) / 365.25
    # Any of 366 days may stand out by chance, but 1 January is suspect beforehand.
    heaped = (_score(counts, usual) > np.where(np.arange(366), 4.8, 3.5)) & (counts > 1.5 * usual) & (counts >= 5)
    firsts = float((lives["born"] % 100 == 1).sum())
    if heaped.any():
        days = pd.date_range("1972-01-01", periods=366)[np.argsort(-counts, kind="stable")[: min(heaped.sum(), 3)]]
        when = ", ".join(f"{day.day} {calendar.month_name[day.month]}" for day in days)
        when += f" and {heaped.sum() - 3} other days" if heaped.sum() > 3 else ""
        found, due = counts[heaped].sum(), usual * heaped.sum()
    elif _score(firsts, 12 * usual) > 4 and firsts > 18 * usual:
        when, found, due = "the first of a month", firsts, 12 * usual
    else:
        return
    yield (serious if found - due > _MATTERS * len(lives) else note)(
        "heaped_births",
        f"{short_name(table.where)}: {found:,.0f} members were born on {when}, where chance would give {due:,.0f}. "
        "Such dates often stand for an unknown date of birth. Wrong ages make mortality at the oldest ages look too "
        "light.",
    )


def _too_old(table: Table, spells: pd.DataFrame) -> Iterator[Notice]:
    age = whole_age(spells["born"].to_numpy(), spells["stop"].to_numpy() - 1e-3 * ~spells["dies"].to_numpy())
    if (old := age >= _RARE_AGE).any():
        # Of those who pass 90, about one in a thousand goes on to 110.
        likely = age.max() < _RECORD_AGE and old.sum() <= 0.002 * (age >= 90).sum()
        text = about(table.where, spells.index[old].to_numpy(), f"the member reaches age {_RARE_AGE} or more")
        yield (note if likely else serious)(
            "too_old", f"{text} So few live that long that a death may be unreported, or a date of birth wrong."
        )


def _repeats(table: Table, lives: pd.DataFrame) -> Iterator[Notice]:
    """Warn of records that may be the same life. Births a few days apart show how many would match by chance."""
    lives = lives[lives["born"] % 10_000 != 101]  # heaping on 1 January has its own warning
    alike = {"date of death": (lives[lives["dies"]], "died")}
    if "pension" in lives:
        alike["pension"] = (lives[lives["pension"] > 0], "pension")
    for words, (own, column) in alike.items():
        keys = (pd.factorize(own[column])[0] * 2 + own["male"].to_numpy()) * 10**6 + own["birth"].to_numpy(np.int64)
        order = np.argsort(keys, kind="stable")
        keys, places = keys[order], np.arange(len(keys))
        earlier = places - np.searchsorted(keys, keys)
        pairs = float(earlier.sum())
        chance = (float((places - np.searchsorted(keys, keys - _NEAR)).sum()) - pairs + 0.02) / (2 * _NEAR)
        if _score(pairs, 1.2 * chance) > 3.7:
            text = about(
                table.where, own.index[order[earlier > 0]].to_numpy(), f"sex, date of birth and {words} are repeated"
            )
            yield (serious if pairs - chance > _MATTERS * len(own) else note)(
                "repeated_lives",
                f"{text} Chance would give {chance:,.0f}. Each record was counted as a separate life, which makes the "
                "intervals too narrow. Give all the records of one life the same `id`.",
            )
            return


def deaths_by_month(spells: pd.DataFrame) -> pd.DataFrame:
    """`deaths`, and those `expected` at the file's own rates by age, for each month counted from January 1970."""
    start, stop, dies = (spells[name].to_numpy() for name in ("own_start", "stop", "counted"))
    start, stop = whole_days(np.minimum(start, stop)), whole_days(stop)
    cohorts, cohort = np.unique(spells["born"].to_numpy() // 10_000, return_inverse=True)
    first, days = int(start.min()), int(stop.max() - start.min()) + 1
    months, edges = np.unique(month_of(first + np.arange(days)), return_index=True)

    def monthly(day: Ints, among: slice | np.ndarray = np.s_[:], *, onwards: bool = False) -> Floats:
        daily = np.bincount((cohort * days + day - first)[among], minlength=len(cohorts) * days).reshape(-1, days)
        return np.asarray(np.add.reduceat(daily.cumsum(axis=1) if onwards else daily, edges, axis=1), dtype=float)

    lived, deaths = monthly(start, onwards=True) - monthly(stop, onwards=True), monthly(stop, dies)
    age = np.maximum(1970 + months / 12 - cohorts[:, None], 0)
    band = age.astype(int) // 3
    rate = ratio(np.bincount(band.ravel(), deaths.ravel()), np.bincount(band.ravel(), lived.ravel()), 0.0)
    expected = (lived * np.interp(age, 3 * np.arange(len(rate)) + 1.5, rate)).sum(axis=0)
    expected *= ratio(deaths.sum(), expected.sum(), 0.0)
    rows = pd.DataFrame({"deaths": deaths.sum(axis=0), "expected": expected}, index=months)
    return rows[rows["deaths"] + lived.sum(axis=0) > 0]


def thinning_deaths(months: pd.DataFrame, where: str) -> Iterator[Notice]:
    ends = (
        (
            "late_deaths",
            "last",
            -1,
            "Deaths are probably reported late, so the rates are too low. End `period` earlier",
        ),
        ("early_deaths", "first", 1, "The file may lack members who died early in the period. Start `period` later"),
    )
    for kind, end, step, advice in ends:
        if found := _thinnest(months["deaths"].to_numpy()[::step], months["expected"].to_numpy()[::step]):
            span, actual, due = found
            when = f"{span} months" if span > 1 else "month"
            yield serious(
                kind,
                f"{where}: the {end} {when} of the period had {actual:,.0f} deaths, where other months imply "
                f"{due:,.0f}. {advice}.",
            )


def _thinnest(deaths: Floats, expected: Floats) -> tuple[int, float, float] | None:
    """The opening span of months with the most significant shortfall: its length, actual deaths and expected."""
    month, worst, found = np.arange(len(deaths)), -3.0, None
    for span in sorted({*_SPANS, int((deaths > 0).argmax())} - {0}):
        same_season = (month >= 12) & (month < 48) & (month % 12 < span)
        seasonal = span <= 12 and len(deaths) >= 12 + span
        others = same_season if seasonal else month >= span
        own, theirs = expected[:span].sum(), expected[others].sum()
        if not (own and theirs and deaths[others].any()):
            continue
        counts = np.array([deaths[:span].sum(), deaths[others].sum()])
        shares = np.array([own * (_MILD_YEAR if seasonal else _OTHER_SEASON), theirs])
        scores = _score(counts, counts.sum() * shares / shares.sum())
        if (score := float(np.sign(scores[0]) * np.hypot(*scores))) < worst:
            worst, found = score, (span, float(counts[0]), float(own * counts[1] / theirs))
    return found
