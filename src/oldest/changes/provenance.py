"""Which sources, settings and warnings differ between two results."""

from collections.abc import Sequence
from typing import Any

import xarray as xr

from oldest.datasets import settings_of, sources_in, warnings_of
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import wrapped
from oldest.settings.base import Settings
from oldest.settings.flat import flattened
from oldest.settings.projection.entry import Projection
from oldest.settings.schemes.scheme import Scheme
from oldest.settings.tables.population import Population


def changed_provenance(
    old: xr.Dataset, new: xr.Dataset, checks: Sequence[xr.Dataset] = (), triangles: Sequence[xr.Dataset] = ()
) -> list[str]:
    """`checks` and `triangles` are a population's old and new results of those kinds, if both are there."""
    before, after = sources_in(old.attrs), sources_in(new.attrs)
    texts = [
        f"Source {verb}: {name} (SHA-256 {digest[:12]})."
        for verb, one, other in (("before", before, after), ("now", after, before))
        for digest, name in one.items()
        if digest not in other
    ] or ["The sources are the same."]
    was, now = (_settings(each, read) for each, read in zip((old, new), triangles or (None, None), strict=True))
    if "notices" not in old.attrs:  # its release did not record them
        now = {key: value for key, value in now.items() if not key.startswith("reading.")}
    texts += [
        f"Setting `{key}`: {was.get(key, 'none')}, now {now.get(key, 'none')}."
        for key in was | now
        if was.get(key) != now.get(key)
    ] or ["The settings are the same."]
    if (versions := [each.attrs.get("oldest_version") for each in (old, new)])[0] != versions[1]:
        texts.append(f"Made by oldest {versions[0]}, now {versions[1]}.")
    earlier, later = (
        [*warnings_of(each), *(warnings_of(checks[place]) if checks else ())] for place, each in enumerate((old, new))
    )
    texts += [f"New or changed warning: {each}" for each in briefing(each for each in later if each not in earlier)[0]]
    return [wrapped(text, "  - ") for text in texts]


def _settings(result: xr.Dataset, triangles: xr.Dataset | None) -> dict[str, str]:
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
