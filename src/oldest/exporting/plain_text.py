"""Tables and warnings for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 100
SIMULATED = "SIMULATED DATA"


def aligned(rows: Sequence[Sequence[str]], indent: str = "  ") -> str:
    """Lay out the rows as a table, with the first column aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        (indent + "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])).rstrip() for row in rows
    )


def wrapped(text: str, mark: str = "") -> str:
    """Wrap the text. Paths, digests and commands stay whole, so that they can be copied."""
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=mark,
        subsequent_indent=" " * len(mark),
        break_long_words=False,
        break_on_hyphens=False,
    )


def numbered(texts: Iterable[str]) -> str:
    return "\n".join(wrapped(text, f"  {number}. ") for number, text in enumerate(texts, start=1))


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'' if count == 1 else 's'}"
