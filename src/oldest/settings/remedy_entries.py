"""Rewording the entry of a file that a remedy offers, for a user who did not write it as it was read."""

import re
from collections.abc import Callable
from typing import Any

import yaml

from oldest.errors import OldestError
from oldest.settings.data_file import ENTRY_REMEDY, entry_remedy

_OFFERED = re.compile("(.*?)".join(map(re.escape, ENTRY_REMEDY.split("{}"))) + "(?= |$)", re.MULTILINE)


def with_entries_changed(remedy: str, change: Callable[[dict[str, Any]], str | None]) -> str:
    """`change` gets each entry with its values as text, and gives the words for it, or None to leave it."""
    return _OFFERED.sub(lambda found: change(yaml.load(found[1], yaml.BaseLoader)) or found[0], remedy)


def without_the_choice(error: OldestError, heading: str) -> OldestError:
    """For one value of `by`, whose `rows` the user did not write, and must not be told to."""

    def as_written(entry: dict[str, Any]) -> str:
        entry["rows"] = {key: value for key, value in entry.get("rows", {}).items() if key != heading}
        return entry_remedy({key: value for key, value in entry.items() if value != {}})

    return OldestError(error.cause, where=error.where, remedy=with_entries_changed(error.remedy, as_written))
