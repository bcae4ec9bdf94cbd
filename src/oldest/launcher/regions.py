"""Expands a population that has `by` into one population for each value of that column."""

import hashlib
import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from oldest.errors import OldestError
from oldest.files import write_text
from oldest.launcher.fingerprints import content_digest
from oldest.settings.base import Name, Settings
from oldest.settings.data_file import DataFile
from oldest.settings.tables.population import Population

_LONGEST_NAME, _LONGEST_TITLE = 64, 200


class _Entries(Settings):
    populations: dict[Name, Population]


class Regions:
    """Expands `by`. Its values are cached under `state`, since files are slow to read and each cluster job needs
    them."""

    def __init__(self, state: Path, code: Callable[[], str]) -> None:
        self._state, self._code = state, code
        self.made: dict[str, tuple[str, str]] = {}  # each population's column and value

    def expanded(self, study: dict[str, Any], where: str) -> dict[str, Any]:
        entries = study.get("populations")
        if not isinstance(entries, dict) or not any(map(_has_by, entries.values())):
            return study
        populations = _Entries.checked({"populations": entries}, where=where).populations
        written: dict[str, Any] = {}
        for name, population in populations.items():
            if not population.by:
                written[name] = entries[name]
                continue
            values = self._parts(name, population, populations.get(population.within or ""))
            for value in values:
                if (part := _name(name, value, values)) in entries or part in written:
                    cause = (
                        f"populations.{name}: `by` makes the population '{part}', and the study has another so named"
                    )
                    raise OldestError(cause, where=where, remedy="Rename one of the two entries.")
                written[part] = entries[name] | _own_keys(name, population, value)
                self.made[part] = population.by, value
        return study | {"populations": written}

    def _parts(self, name: str, population: Population, parent: Population | None) -> list[str]:
        """The values that become populations. One that the parent chooses, such as the whole nation, is left out."""
        heading = str(population.by).casefold()
        for file in (*population.death_files(), population.official, population.exposures):
            if file and heading in map(str.casefold, [*file.rows, *file.add_up, *file.ignore]):
                cause = (
                    f"'{population.by}' is in `by`, so it cannot be in the `rows`, `add_up` or `ignore` of {file.path}"
                )
                raise OldestError(cause, where=f"populations.{name}")
        chosen = [pair for file in (parent.death_files() if parent else ()) for pair in file.rows.items()]
        theirs = {value.casefold() for key, value in chosen if key.casefold() == heading}
        return [value for value in self._values(population) if value.casefold() not in theirs]

    def _values(self, population: Population) -> list[str]:
        files = population.death_files()
        asked = json.dumps(
            [population.by, self._code(), *([file.plain(), content_digest(file.path)] for file in files)]
        )
        kept = self._state / "regions" / f"{hashlib.sha256(asked.encode()).hexdigest()[:16]}.json"
        with suppress(OSError, ValueError):
            return list(json.loads(kept.read_text(encoding="utf-8")))
        from oldest.deaths.regions import values_of

        values = values_of(files, str(population.by))
        with suppress(OldestError):
            write_text(kept, json.dumps(values))
        return values


def _has_by(entry: Any) -> bool:
    return isinstance(entry, dict) and bool(entry.get("by"))


def _own_keys(name: str, population: Population, value: str) -> dict[str, Any]:
    def chosen(file: DataFile) -> dict[str, Any]:
        return file.with_keys({"rows": {population.by: value}}).model_dump(mode="json", exclude_defaults=True)

    files = {key: chosen(file) for key in ("official", "exposures") if (file := getattr(population, key))}
    title = f"{population.title}, {value}" if population.title else value
    own = {"deaths": list(map(chosen, population.death_files())), "title": title[:_LONGEST_TITLE]}
    return {**files, **own, "group": population.group or name, "by": None}


def _name(entry: str, value: str, values: list[str]) -> str:
    """The name of a value's population and folder.

    Values that differ only in punctuation, in case or beyond the longest name are distinguished by a digest.
    """

    def plain(text: str) -> str:
        return (f"{entry}_" + re.sub(r"[\W_]+", "_", text).strip("_"))[:_LONGEST_NAME]

    if sum(plain(each).casefold() == plain(value).casefold() for each in values) == 1 and plain(value) != f"{entry}_":
        return plain(value)
    return f"{plain(value)[: _LONGEST_NAME - 7].rstrip('_')}_{hashlib.sha256(value.encode()).hexdigest()[:6]}"
