"""The values of a column in files of deaths, such as their regions."""

from collections.abc import Sequence

from oldest import limits
from oldest.deaths.read import read_deaths
from oldest.errors import OldestError
from oldest.reading import labels
from oldest.reading.hints import EVERY_VALUE, ValuesFound
from oldest.settings.office_files import DeathsFile
from oldest.settings.remedy_entries import without_the_choice


def values_of(files: Sequence[DeathsFile], heading: str) -> list[str]:
    """The values under `heading`, in alphabetical order. Totals and unknown values are left out."""
    found: set[str] = set()
    for file in files:
        try:
            read_deaths(file.with_keys({"rows": {heading: EVERY_VALUE}}))
        except ValuesFound as ending:
            found |= {each for each in ending.values if each and not (labels.is_total(each) or labels.is_unknown(each))}
        except OldestError as error:
            raise without_the_choice(error, heading) from None
    where = ", ".join(file.path for file in files)
    if not 0 < len(found) <= limits.REGIONS:
        cause = f"has {len(found):,} values of '{heading}', and `by` needs from 1 to {limits.REGIONS}"
        raise OldestError(cause, where=where, remedy="Give `by` a column of regions.")
    return sorted(found)
