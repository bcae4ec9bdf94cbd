"""Two folders of results, table by table."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from oldest.changes.figures import changed_figures
from oldest.changes.living import revised_counts
from oldest.changes.provenance import changed_provenance
from oldest.datasets import open_result
from oldest.deaths.revisions import revisions
from oldest.errors import OldestError
from oldest.exporting.plain_text import wrapped
from oldest.files import PathLike

# Populations' tables, schemes' tables, scales, and projected tables.
_RESULTS = ("*/table.nc", "schemes/*/comparison.nc", "projections/*/scale.nc", "projections/*/tables/*.nc")


def compare_results(old: PathLike, new: PathLike) -> str:
    """For a terminal. Each folder is a study's, its `results`, or one population's."""
    before, after = _results_in(Path(old)), _results_in(Path(new))
    pairs = [(name, before[name], after[name]) for name in after if name in before]
    gone, added = [name for name in before if name not in after], [name for name in after if name not in before]
    renamed = [
        [name for name in names if found[name].name == "table.nc"] for names, found in ((gone, before), (added, after))
    ]
    if not pairs and all(len(names) == 1 for names in renamed):
        (was,), (now,) = renamed
        pairs = [(f"{was}, against {now}", before[was], after[now])]
        gone.remove(was)
        added.remove(now)
    if not pairs:
        raise OldestError(
            f"no table has the same name in both: one has {', '.join(before)}; the other, {', '.join(after)}",
            where=f"{old} and {new}",
            remedy="To compare two with different names, give their own folders, such as results/canada.",
        )
    parts = [f"From {old} to {new}", *(_compare(*pair) for pair in pairs)]
    parts += [
        wrapped(f"Only in {folder}: {', '.join(names)}.") for folder, names in ((old, gone), (new, added)) if names
    ]
    return "\n\n".join(parts)


def _results_in(folder: Path) -> dict[str, Path]:
    if (folder / "table.nc").is_file():
        return {folder.resolve().name: folder / "table.nc"}
    for root in (folder, folder / "results"):
        if paths := [path for pattern in _RESULTS for path in sorted(root.glob(pattern))]:
            names = [(path.with_suffix("") if path.parent.name == "tables" else path.parent) for path in paths]
            return {name.relative_to(root).as_posix(): path for name, path in zip(names, paths, strict=True)}
    cause = "holds no finished table" if folder.is_dir() else "is not a folder"
    raise OldestError(cause, where=str(folder), remedy="Give the folder `results` of a run, or a copy of it.")


def _compare(name: str, *paths: Path) -> str:
    old, new = map(open_result, paths)
    found, triangles, living = (_beside(paths, file) for file in ("quality.nc", "triangles.nc", "living.nc"))
    simulated = " (SIMULATED DATA)" * any(each.attrs.get("simulated") for each in (old, new))
    lines = [name + simulated, *changed_figures(old, new), *(revised_counts(*living) if living else [])]
    lines += changed_provenance(old, new, found, triangles)
    if triangles:
        lines.append(wrapped(" ".join(revisions(*triangles)), "  - "))
    return "\n".join(lines)


def _beside(paths: Sequence[Path], name: str) -> list[xr.Dataset]:
    """That result of each, if both have it."""
    files = [path.with_name(name) for path in paths]
    return [open_result(file) for file in files] if all(file.is_file() for file in files) else []
