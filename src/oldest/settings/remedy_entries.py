"""Rewords the file's entry that a remedy offers, for a user who gave the file in another form, such as by flags."""

import re
from collections.abc import Callable
from typing import Any

import yaml

from oldest.errors import OldestError
from oldest.settings.data_file import ENTRY_REMEDY, entry_remedy

_OFFERED = re.compile("(.*?)".join(map(re.escape, ENTRY_REMEDY.split("{}"))) + "(?= |$)", re.MULTILINE)


def with_entries_changed(remedy: str, change: Callable[[dict[str, Any]], str | None]) -> str:
    """The remedy, with each entry that it offers reworded by `change`.

    `change` gets an entry with its values as text. It returns the new words, or None to leave them as they are.
    """
    return _OFFERED.sub(lambda found: change(yaml.load(found[1], yaml.BaseLoader)) or found[0], remedy)


def without_the_choice(error: OldestError, heading: str) -> OldestError:
    """The error for a population that `by` made, without the `rows` that `by` added and the user must not write."""

    def as_written(entry: dict[str, Any]) -> str:
        entry["rows"] = {key: value for key, value in entry.get("rows", {}).items() if key != heading}
        return entry_remedy({key: value for key, value in entry.items() if value != {}})

    return OldestError(error.cause, where=error.where, remedy=with_entries_changed(error.remedy, as_written))
