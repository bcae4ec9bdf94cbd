"""The one exception for errors that a user can cause."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

Option = Mapping[str, Any]


class OldestError(ValueError):
    """The error that every function raises for bad input. It is a `ValueError`.

    Its text says where the fault is, what is wrong, and what to do about it.

    Parameters
    ----------
    cause : str
        What is wrong.
    where : str, optional
        The file, line or key.
    remedy : str, optional
        What to do.
    options : iterable of dict, optional
        Keys of the file that may mend it. They are shown only after the file has been read with them.

    Examples
    --------
    >>> try:
    ...     oldest.read_deaths("no_such_file.csv")
    ... except oldest.OldestError as error:
    ...     print(error.where, error.cause, sep=": ")
    no_such_file.csv: no such file
    """

    seen = ""  # how a file's first rows were understood, to be shown where none of the options works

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
