"""`by`: one entry of the study, written out as an entry for each value of a column."""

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

_LONGEST_NAME = 64


class _Entries(Settings):
    populations: dict[Name, Population]


class Regions:
    """Reading a file is slow, and each job on a cluster reads the study. So the values are kept in the folder `state`."""

    def __init__(self, state: Path, code: Callable[[], str]) -> None:
        self._state, self._code = state, code
        self.made: dict[str, tuple[str, str]] = {}  # each population's column and value

    def expanded(self, study: dict[str, Any], where: str) -> dict[str, Any]:
        entries = study.get("populations")
        if not isinstance(entries, dict) or not any(
            isinstance(each, dict) and each.get("by") for each in entries.values()
        ):
            return study
        populations, written = _Entries.checked({"populations": entries}, where=where).populations, {}
        for name, population in populations.items():
            parts = self._parts(name, entries[name], populations) if population.by else {name: entries[name]}
            for part in (parts.keys() - {name}) & (entries.keys() | written.keys()):
                cause = (
                    f"populations.{name}: `by` makes the population '{part}', and the study has another of that name"
                )
                raise OldestError(cause, where=where, remedy="Rename one of the two entries.")
            written |= parts
        return study | {"populations": written}

    def _parts(self, name: str, entry: dict[str, Any], populations: dict[str, Population]) -> dict[str, Any]:
        population, heading = populations[name], str(entry["by"])
        for file in (*population.death_files(), population.official, population.exposures):
            if file and heading.casefold() in map(str.casefold, [*file.rows, *file.add_up, *file.ignore]):
                cause = f"populations.{name}: '{heading}' is in `by`, so it cannot be in `rows`, `add_up` or `ignore`"
                raise OldestError(cause, where=file.path)
        parent = populations.get(population.within or "")
        # A file of regions often has their nation among them.
        theirs = {
            value.casefold()
            for file in (parent.death_files() if parent else ())
            for key, value in file.rows.items()
            if key.casefold() == heading.casefold()
        }
        values = [value for value in self._values(population) if value.casefold() not in theirs]
        parts: dict[str, Any] = {}
        for value in values:

            def chosen(file: DataFile, value: str = value) -> dict[str, Any]:
                return file.with_keys({"rows": {heading: value}}).model_dump(mode="json", exclude_defaults=True)

            own: dict[str, Any] = {
                key: chosen(file) for key in ("official", "exposures") if (file := getattr(population, key))
            }
            own["deaths"] = [chosen(file) for file in population.death_files()]
            own |= {"group": population.group or name, "title": ", ".join(filter(None, [population.title, value]))}
            self.made[part := _name(name, value, values)] = heading, value
            parts[part] = {key: each for key, each in entry.items() if key != "by"} | own
        return parts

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


def _name(entry: str, value: str, values: list[str]) -> str:
    """A folder's. Values that differ only in their signs, their case or their far ends are told apart by a digest."""

    def plain(text: str) -> str:
        return (f"{entry}_" + re.sub(r"[\W_]+", "_", text).strip("_"))[:_LONGEST_NAME]

    if sum(plain(each).casefold() == plain(value).casefold() for each in values) == 1 and plain(value) != f"{entry}_":
        return plain(value)
    return f"{plain(value)[: _LONGEST_NAME - 7].rstrip('_')}_{hashlib.sha256(value.encode()).hexdigest()[:6]}"
