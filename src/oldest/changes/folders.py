"""Two folders of results, table by table."""

from pathlib import Path

import xarray as xr

from oldest.changes.bridge import bridge, bridge_lines
from oldest.changes.figures import changed_figures
from oldest.changes.found import Folder, Found
from oldest.changes.living import revised_counts
from oldest.changes.manifest import UNFINISHED
from oldest.changes.provenance import changed_provenance
from oldest.changes.settings import differences, shared_settings
from oldest.datasets import open_result
from oldest.deaths.revisions import revisions
from oldest.errors import OldestError
from oldest.exporting.plain_text import wrapped
from oldest.files import PathLike
from oldest.schemes.valuation_rows import signed_liability
from oldest.settings.study import SECTIONS


def compare_results(old: PathLike, new: PathLike) -> str:
    """Compare two folders of results, as text for a terminal.

    Each folder is a study's, its `results`, or that of one population, scheme or projection.
    """
    folders = before, after = Folder.at(Path(old)), Folder.at(Path(new))
    names = _paired(before, after)
    parts = [f"From {old} to {new}"]
    parts += [
        wrapped(f"Warning: the results in {each.given} may be from different runs. See its {UNFINISHED}.")
        for each in folders
        if each.is_unfinished
    ]
    bridges = _bridges(before, after)
    parts += [_compare(before.results[was], after.results[now], bridges.get(now)) for was, now in names.items()]
    studies = [each.study for each in folders if each.study]
    if len(studies) == 2 and (lines := differences(*map(shared_settings, studies))):
        parts.append("\n".join(["The rest of the study", *(wrapped(line, "  - ") for line in lines)]))
    for folder, paired in ((before, names.keys()), (after, names.values())):
        if alone := [name for name in folder.results if name not in paired]:
            parts.append(wrapped(f"Only in {folder.given}: {', '.join(alone)}."))
    parts += [wrapped(_left_out(each)) for each in folders if each.left_out]
    return "\n\n".join(parts)


def liability_bridges(old: PathLike, new: PathLike) -> dict[str, xr.Dataset]:
    """The bridge of each scheme whose liability has changed, keyed by the scheme's new name."""
    return _bridges(Folder.at(Path(old)), Folder.at(Path(new)))


def _bridges(before: Folder, after: Folder) -> dict[str, xr.Dataset]:
    found = {}
    for old, new in ((before.results[was], after.results[now]) for was, now in _paired(before, after).items()):
        liabilities = [signed_liability(each.result) for each in (old, new)]
        if None not in liabilities and len({f"{each:.0f}" for each in liabilities}) > 1:
            found[new.name] = bridge(old.path, new.path)
    return found


def _paired(before: Folder, after: Folder) -> dict[str, str]:
    """Pair the results by name. If no names match, pair the only population, scheme or scale in each folder."""
    if same := {name: name for name in after.results if name in before.results}:
        return same
    for section in SECTIONS:
        was, now = (
            [name for name, each in folder.results.items() if each.entry[0] == section and not each.is_projected]
            for folder in (before, after)
        )
        if len(was) == len(now) == 1:
            return {was[0]: now[0]}
    had = [", ".join(each.results) or "none" for each in (before, after)]
    remedy = "To compare two with different names, give their own folders, such as results/canada."
    raise OldestError(
        f"no table has the same name in both: one has {had[0]}; the other, {had[1]}",
        where=f"{before.given} and {after.given}",
        remedy="\n  ".join([remedy, *(_left_out(each) for each in (before, after) if each.left_out)]),
    )


def _left_out(folder: Folder) -> str:
    return (
        f"Left out of {folder.given}, since the study behind its report did not make them: "
        f"{', '.join(folder.left_out)}."
    )


def _compare(old: Found, new: Found, steps: xr.Dataset | None) -> str:
    checks, triangles, living = (_beside(old, new, file) for file in ("quality.nc", "triangles.nc", "living.nc"))
    name = old.name + f", against {new.name}" * (old.name != new.name)
    simulated = " (SIMULATED DATA)" * any(each.result.attrs.get("simulated") for each in (old, new))
    figures = changed_figures(old.result, new.result, bridge_lines(steps) if steps else ())
    lines = [name + simulated, *figures, *(revised_counts(*living) if living else [])]
    lines += changed_provenance(old, new, checks, triangles)
    if triangles:
        lines.append(wrapped(" ".join(revisions(*triangles)), "  - "))
    return "\n".join(lines)


def _beside(old: Found, new: Found, name: str) -> list[xr.Dataset]:
    """Open the file `name` beside the old and the new result, if both have it."""
    files = [file for each in (old, new) if (file := each.beside(name))]
    return [open_result(file) for file in files] if len(files) == 2 else []
