"""Which settings differ between two results, or between two studies."""

from collections.abc import Iterable, Sequence
from typing import Any

import xarray as xr

from oldest.datasets import settings_of
from oldest.settings.base import Settings
from oldest.settings.flat import flattened
from oldest.settings.projection.entry import Projection
from oldest.settings.schemes.scheme import Scheme
from oldest.settings.study import SECTIONS, Study
from oldest.settings.tables.population import Population

Entry = tuple[str, str]  # a section of the study, and a name in it
Flat = dict[str, str]


def differences(was: Flat, now: Flat) -> list[str]:
    return [
        f"Setting `{key}`: {was.get(key, 'none')}, now {now.get(key, 'none')}."
        for key in was | now
        if was.get(key) != now.get(key)
    ]


def settings_behind(result: xr.Dataset, study: Study, entry: Entry, others: Iterable[Entry]) -> Flat:
    """Every key of the result's own entry, and under their full names those of the `others`.

    Where the study leaves a key to the data, as it may `years`, the value that the result used is given.
    """
    whole, stored = _in_full(study), settings_of(result)
    own = {key: stored.get(key) if value is None else value for key, value in whole[entry[0]][entry[1]].items()}
    used = {f"{section}.{name}": whole[section].get(name) for section, name in others}
    return dict(flattened(own | used))


def entries_used(study: Study, entry: Entry) -> list[Entry]:
    """The other entries on whose results an entry depends, directly or not."""
    found = [entry]
    for user in found:
        found += [each for each in study.uses(*user) if each not in found]
    return found[1:]


def shared_settings(study: Study) -> Flat:
    """The keys that belong to no population, scheme or projection."""
    return dict(flattened({key: value for key, value in study.plain().items() if key not in SECTIONS}))


def _in_full(study: Study) -> dict[str, Any]:
    whole = study.as_reported()
    for name, scheme in study.schemes.items():
        # The endings' order is a setting too, since the first is the base.
        whole["schemes"][name]["base"] = scheme.base or next(iter(scheme.endings), None)
    return whole


def stored_in(results: Sequence[xr.Dataset], triangles: Sequence[xr.Dataset]) -> tuple[Flat, Flat]:
    """The settings that the old and new results hold themselves, for use without a manifest. They are incomplete."""
    was, now = (_stored(each, read) for each, read in zip(results, triangles or (None, None), strict=True))
    if "notices" not in results[0].attrs:  # its release did not record them
        now = {key: value for key, value in now.items() if not key.startswith("reading.")}
    return was, now


def _stored(result: xr.Dataset, triangles: xr.Dataset | None) -> Flat:
    """A result made before a setting existed has its default."""
    kind = Scheme if "ending" in result.dims else Population if "raw" in result else Projection
    settings = _defaults(kind) | settings_of(result)
    if "raw" not in result and "step" in (table := settings.get("table") or {}):  # a population's, projected
        settings["table"] = _defaults(Population) | table
    if triangles:
        settings["age_basis"] = triangles.attrs.get("age_basis", "last_birthday")
    return dict(flattened(settings))


def _defaults(kind: type[Settings]) -> dict[str, Any]:
    fields = kind.model_fields.items()
    return {key: field.default for key, field in fields if isinstance(field.default, str | int | float | tuple)}
