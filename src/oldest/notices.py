"""Warnings that say what kind they are and how much they matter, so that no code need read their words."""

from typing import Literal, Self

Level = Literal["serious", "note"]

# Of a warning given as plain text, or stored by a release that had no kinds. It is taken as serious.
UNCLASSIFIED = "unclassified"


class Notice(str):
    """A warning's text. It is `serious` if a figure may be wrong, and a `note` if it only says what was done."""

    kind: str
    level: Level

    def __new__(cls, text: str, kind: str = UNCLASSIFIED, level: Level = "serious") -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.level = kind, level
        return notice

    def reworded(self, text: str) -> "Notice":
        return Notice(text, self.kind, self.level)


def serious(kind: str, text: str) -> Notice:
    return Notice(text, kind, "serious")


def note(kind: str, text: str) -> Notice:
    return Notice(text, kind, "note")
