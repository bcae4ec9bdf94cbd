"""Warnings in order for a reader: the most serious first, with the same warning for each sex merged into one."""

import re
from collections.abc import Iterable
from itertools import zip_longest

from oldest.notices import Notice

# The kinds of warning, by how much of a table each can affect. An unlisted kind comes after the first group.
_EVERY_RATE = """other_statistic not_like_mortality scale_meaning sex_in_doubt unit_in_doubt sexes_swapped age_basis
age_bands kinds_in_doubt part_year_pensions no_revaluation table_stops_short pension_not_yearly pensions_added
deaths_in_doubt vast_pension valuation_year years_of_birth central_rates unknown_sex period_assumed against_the_model
missing_ages odd_count lasting_break missing_deaths late_deaths early_deaths incomplete_year unmarked_open_age
shock_year unreported_deaths misreported_ages wrong_day age_exaggeration old_rates floor_reached large_correction
official_counts unsound_fit amounts_bias later_first_age counts_not_used counts_set_aside biased_counts count_break
few_counts poor_fit parent_in_doubt chance_carried_on table_years_differ recent_outlier long_term_rate risk_left_out
few_data official_dates none_in_force validation_failed"""
_SOME_YEARS_OR_AGES = """early_join open_group_short deaths_left_out records_left_out pensioners_left_out no_pension
dates_out_of_order repeated_rows total_differs sources_differ column_not_used part_not_read summary_row
outside_standard odd_year area_changes age_heaping heaped_births odd_cohort"""
_THE_TOP_OR_THE_MARGINS = """rates_out_of_range extrapolated jump_at_join rough_join above_plateau biased_regression
too_old approximate_exposure grouped_ages few_deaths falling_rates sexes_cross repeated_lives narrow_intervals
no_trend_change
failed_draws wild_forecast"""
_ORDER = [*_EVERY_RATE.split(), "", *_SOME_YEARS_OR_AGES.split(), *_THE_TOP_OR_THE_MARGINS.split()]

_SEX = re.compile(r"\b(fe)?male(s?)\b", re.IGNORECASE)
_WORD = re.compile(r"\s*(?:\S*[^\s.,:;]|\S)")  # a word with its leading space; final punctuation counts separately
_SHORT = 6  # words
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z`])")


def briefing(warnings: Iterable[Notice]) -> tuple[list[Notice], list[Notice]]:
    """The serious warnings, and the notes."""
    merged: list[Notice] = []
    for warning in dict.fromkeys(warnings):
        twin = next((place for place, other in enumerate(merged) if _are_twins(other, warning)), None)
        if twin is None:
            merged.append(warning)
        else:
            merged[twin] = warning.reworded(_as_one(merged[twin], warning))
    merged.sort(key=lambda warning: _ORDER.index(warning.kind if warning.kind in _ORDER else ""))
    return [each for each in merged if each.level == "serious"], [each for each in merged if each.level != "serious"]


def _sexes(text: str) -> set[bool]:
    return {bool(match[1]) for match in _SEX.finditer(text)}


def _finding(text: str) -> list[str]:
    """What tells apart warnings of one kind: the words up to the second after the sex, and any ages such as 105+."""
    before, after = (re.findall(r"[^\W\d]+", part) for part in _SEX.split(text, maxsplit=1)[::3])
    return [*before, *after[:2], *re.findall(r"\d+\+", text)]


def _are_twins(one: Notice, other: Notice) -> bool:
    sexes = [_sexes(one), _sexes(other)]
    alike = (one.kind, one.level) == (other.kind, other.level) and sexes in ([{True}, {False}], [{False}, {True}])
    return alike and _finding(one) == _finding(other)


def _as_one(one: str, other: str) -> str:
    """Merge two sexes' warnings.

    Where they differ, both versions are given. Shared first and last words appear once.
    """
    ours, theirs = (_WORD.findall(_SEX.sub(_both, text)) for text in (one, other))
    start = _shared(ours, theirs)
    end = _shared(ours[start:][::-1], theirs[start:][::-1])
    own = ["".join(words[start : len(words) - end]) for words in (ours, theirs)]
    names = ["females" if True in _sexes(text) else "males" for text in (one, other)]
    opening = "".join(ours[:start])
    if not any(own):
        return opening
    if all(0 < len(text.split()) <= _SHORT and not re.search(r"[.,:;] ", text) for text in own):
        return f"{opening}{own[0]} ({names[0]}) and {own[1].strip()} ({names[1]}){''.join(ours[len(ours) - end :])}"
    first, second, ending = _SENTENCE_END.split(one), _SENTENCE_END.split(other), list[str]()
    while first[1:] and second[1:] and first[-1] == second[-1]:
        ending.insert(0, first.pop())
        second.pop()
    clauses = re.split(r"(?<=[,:]) ", second[0])
    said = min(len(re.findall(r"[,:] ", opening)), len(clauses) - 1)
    if _SEX.search(" ".join(clauses[:said])):
        # The clause keeps the punctuation that came before it, since a capital may follow a colon.
        second[0] = f"For {names[1]}{clauses[said - 1][-1]} {' '.join(clauses[said:])}"
    return " ".join([*first, *second, *ending])


def _both(sex: re.Match[str]) -> str:
    return f"{'F' if sex[0][0].isupper() else 'f'}emale{sex[2]} and male{sex[2]}"


def _shared(ours: list[str], theirs: list[str]) -> int:
    """The number of words that the two have in common at the start."""
    return next((place for place, pair in enumerate(zip_longest(ours, theirs)) if pair[0] != pair[1]), len(ours))
