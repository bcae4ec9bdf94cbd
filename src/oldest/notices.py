"""Warnings that say what kind they are and how much they matter, so that no code need read their words."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, Literal, Self

Level = Literal["serious", "note"]

# Of a warning given as plain text, or stored by a release that had no kinds. It is taken as serious.
UNCLASSIFIED = "unclassified"


class Notice(str):
    """A warning's text. It is `serious` if a figure may be wrong, and a `note` if it only says what was done."""

    kind: str
    level: Level
    years: Sequence[int] = ()  # where it concerns just these, and is of no account in a table that leaves them out

    def __new__(cls, text: str, kind: str = UNCLASSIFIED, level: Level = "serious", years: Iterable[int] = ()) -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.level = kind, level
        if own := sorted({int(year) for year in years}):
            notice.years = own
        return notice

    def reworded(self, text: str) -> "Notice":
        return Notice(text, self.kind, self.level, self.years)

    def concerns(self, years: Container[int]) -> bool:
        """Whether it bears on a result of those years."""
        return not self.years or any(year in years for year in self.years)

    def about(self, years: Iterable[int]) -> "Notice":
        return Notice(self, self.kind, self.level, years)


def serious(kind: str, text: str) -> Notice:
    return Notice(text, kind, "serious")


def note(kind: str, text: str) -> Notice:
    return Notice(text, kind, "note")


def as_records(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """To be stored as JSON."""
    return [{"text": each, **vars(each)} for each in notices]


def from_records(texts: Iterable[str], records: Iterable[Mapping[str, Any]]) -> list[Notice]:
    """`texts` says which there are, since users and earlier releases write only those."""
    known = {each["text"]: Notice(**each) for each in records}
    return [known.get(text) or Notice(text) for text in texts]
