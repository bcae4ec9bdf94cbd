"""The headings of the columns that give a member's own benefits."""

import re

from oldest.reading.labels import heading_key

# Columns of `read_pensioners`, where the file has them.
GUARANTEE, END_AGE, INCREASE = "guarantee_years", "end_age", "increase"
SPOUSE_AGE, SPOUSE_PENSION, MARRIED = "spouse_age", "spouse_pension", "married"
LIFE = "life_id"

_SPOUSE, _END = "(spouse|partner)s?", "(end|ends|stop|cessation|ceasing|expiry)"
# Patterns for headings, as `labels.heading_key` leaves them. FIGURES give a benefit directly, and DATES by a date.
FIGURES = {
    GUARANTEE: r"(remaining)?guaranteed?(years|months|period|term)?(left|remaining|years|months)?",
    END_AGE: rf"(pension|benefit|payment)?{_END}age|(paid|payable)(to|until)age",
    INCREASE: r"(pension|annual|yearly|rateof)?(increases?|escalation|indexation)(rate)?(percent|pct|pa)?",
    SPOUSE_AGE: rf"{_SPOUSE}age|ageof{_SPOUSE}",
    SPOUSE_PENSION: rf"({_SPOUSE}|reversionary|contingent)(annual|yearly)?pension",
    MARRIED: rf"(is|proportion)?married|has{_SPOUSE}|maritalstatus",
}
DATES = {
    GUARANTEE: rf"guaranteed?({_END}|until|to)(date)?|(dateof)?endofguarantee",
    END_AGE: rf"(pension|benefit|payment)?{_END}date|dateof{_END}|(pension|benefit)ends?|(paid|payable)until",
    SPOUSE_AGE: rf"{_SPOUSE}(dateofbirth|birthdate|dob|born)|(dateofbirth|dob)(of)?{_SPOUSE}",
}
# These headings are in the manual. Any other is a guess, which the column's cells must confirm.
SURE = {name.replace("_", "") for name in FIGURES} | {"guaranteeenddate", "pensionenddate", "spousedateofbirth"}


def is_benefit(heading: str) -> bool:
    return any(re.fullmatch(pattern, heading_key(heading)) for pattern in (*FIGURES.values(), *DATES.values()))
