"""Warnings that carry their kind and their level, so that no code needs to read their words."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, Literal, Self

Level = Literal["serious", "note"]

# The kind of a warning that was given as plain text, or stored by a release that had no kinds. It counts as serious.
UNCLASSIFIED = "unclassified"


class Notice(str):
    """A warning's text. It is `serious` if a figure may be wrong, and a `note` if it only says what was done."""

    kind: str
    level: Level
    years: Sequence[int] = ()  # the only years that it concerns, if any; a table without them drops the warning

    def __new__(cls, text: str, kind: str = UNCLASSIFIED, level: Level = "serious", years: Iterable[int] = ()) -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.level = kind, level
        if own := sorted({int(year) for year in years}):
            notice.years = own
        return notice

    def reworded(self, text: str) -> "Notice":
        return Notice(text, self.kind, self.level, self.years)

    def concerns(self, years: Container[int]) -> bool:
        """Whether the warning bears on a result for those years."""
        return not self.years or any(year in years for year in self.years)

    def about(self, years: Iterable[int]) -> "Notice":
        return Notice(self, self.kind, self.level, years)


def serious(kind: str, text: str) -> Notice:
    return Notice(text, kind, "serious")


def note(kind: str, text: str) -> Notice:
    return Notice(text, kind, "note")


def as_records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """The warnings as plain records, to be stored as JSON."""
    return [{"text": each, **vars(each)} for each in notices]


def from_records(texts: Iterable[str], records: Iterable[Mapping[str, Any]]) -> list[Notice]:
    """The warnings in `texts`, with their kinds from `records`. Users and earlier releases write only the texts."""
    known = {each["text"]: Notice(**each) for each in records}
    return [known.get(text) or Notice(text) for text in texts]
