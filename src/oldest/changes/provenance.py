"""Which sources, settings and warnings differ between two results."""

from collections.abc import Sequence

import xarray as xr

from oldest.changes.found import Found
from oldest.changes.settings import differences, entries_used, settings_behind, stored_in
from oldest.datasets import sources_in, warnings_of
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import wrapped


def changed_provenance(
    old: Found, new: Found, checks: Sequence[xr.Dataset] = (), triangles: Sequence[xr.Dataset] = ()
) -> list[str]:
    """`checks` and `triangles` are a population's old and new results of those kinds, if both are there."""
    results = old.result, new.result
    before, after = (sources_in(each.attrs) for each in results)
    texts = [
        f"Source {verb}: {name} (SHA-256 {digest[:12]})."
        for verb, one, other in (("before", before, after), ("now", after, before))
        for digest, name in one.items()
        if digest not in other
    ] or ["The source files are the same."]
    texts += _changed_settings(old, new, triangles)
    if (versions := [each.attrs.get("oldest_version") for each in results])[0] != versions[1]:
        texts.append(f"Made by oldest {versions[0]}, now {versions[1]}.")
    earlier, later = (
        [*warnings_of(each), *(warnings_of(checks[place]) if checks else ())] for place, each in enumerate(results)
    )
    texts += [f"New or changed warning: {each}" for each in briefing(each for each in later if each not in earlier)[0]]
    return [wrapped(text, "  - ") for text in texts]


def _changed_settings(old: Found, new: Found, triangles: Sequence[xr.Dataset]) -> list[str]:
    if not (old.study and new.study):
        which = "new result" if old.study else "old result" if new.study else "two results"
        caveat = f"The study behind the {which} is not on record, so other settings may differ too."
        return [*differences(*stored_in((old.result, new.result), triangles)), caveat]
    # If only one result depends on an entry, the change is reported at the key that names the entry.
    used_now = entries_used(new.study, new.entry)
    used = [each for each in entries_used(old.study, old.entry) if each in used_now]
    was = settings_behind(old.result, old.study, old.entry, used)
    now = settings_behind(new.result, new.study, new.entry, used)
    return differences(old.without_siblings(was), new.without_siblings(now)) or ["The settings are the same."]
