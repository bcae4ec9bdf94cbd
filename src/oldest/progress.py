"""A progress bar for a long call, shown in a terminal or a notebook and nowhere else."""

import os
import sys
from collections.abc import Collection, Iterator
from threading import Lock
from typing import TypeVar

T = TypeVar("T")

# Set by `oldest run`, which shows errors at its end, and whose own progress bar other output would break.
QUIET_VARIABLE = "OLDEST_QUIET"

_DELAY = 0.5  # seconds, so that a quick call shows no bar
_LAYOUT = "{desc} {bar:24} {percentage:3.0f}%, {elapsed}"
_ON_SCREEN = Lock()


def with_progress(items: Collection[T], task: str) -> Iterator[T]:
    """The items, with a bar. A task inside another gets none, since a notebook cannot redraw two lines."""
    if not (len(items) > 1 and _is_watched() and _ON_SCREEN.acquire(blocking=False)):
        yield from items
        return
    try:
        from tqdm import tqdm

        yield from tqdm(items, desc=task, delay=_DELAY, leave=False, bar_format=_LAYOUT)
    finally:
        _ON_SCREEN.release()


def _is_watched() -> bool:
    if os.environ.get(QUIET_VARIABLE) or sys.stderr is None:
        return False
    in_notebook = any(each.__module__.startswith("ipykernel") for each in type(sys.stderr).__mro__)
    return in_notebook or sys.stderr.isatty()
