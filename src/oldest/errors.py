"""The one exception for errors that a user can cause."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

Option = Mapping[str, Any]


class OldestError(ValueError):
    """Says where (file, line or key), what is wrong, and what to do about it.

    `options` are keys of the file that may mend it. They are not shown until the file has been read with them.
    `seen` is how its first rows were understood, to be shown where none of those works.
    """

    seen = ""

    def __init__(self, cause: str, *, where: str = "", remedy: str = "", options: Iterable[Option] = ()) -> None:
        self.cause, self.where, self.remedy, self.options = cause, where, remedy, list(options)
        super().__init__(cause)

    def __str__(self) -> str:
        head = f"{self.where}: {self.cause}" if self.where else self.cause
        return f"{head}\n  {self.remedy}" if self.remedy else head


@contextmanager
def within_memory(where: str = "") -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise OldestError(
            "needs more memory than this job has",
            where=where,
            remedy="Keep only the countries, ages and columns needed, or run with fewer `--cores`. On a cluster, raise "
            "the rule's `mem_mb`.",
        ) from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for a name that is not among the choices."""
    names = list(choices)
    close = get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(names)}."
