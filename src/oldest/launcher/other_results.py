"""Results that a study did not make. They are moved only on request, since a folder may serve several studies."""

import itertools
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from oldest.changes.manifest import MANIFEST, UNFINISHED, Manifest
from oldest.exporting.plain_text import wrapped
from oldest.files import writing

RESULTS = Path("results")

_ASIDE = RESULTS / "_aside"  # no population's name may start with an underscore
_NOT_RESULTS = (_ASIDE, *(RESULTS / name for name in (MANIFEST, UNFINISHED, "README.md", "downloads", "logs")))
_MOST_NAMED = 30


def other_results(own: Iterable[Path]) -> list[Path]:
    """Everything in `results` except the `own` files and folders. A folder with none of those is listed as one item."""
    # Compare files by identity, since a file system may ignore the case or the accents of a name.
    own = [path for path in (*own, *_NOT_RESULTS) if path.exists()]
    kept = set(map(_identity, own))
    parents = {parent for path in own for each in (path, path.resolve()) for parent in each.parents}
    shared = {_identity(path) for path in (*parents, RESULTS / "schemes", RESULTS / "projections") if path.exists()}

    def within(folder: Path) -> Iterator[Path]:
        for path in sorted(folder.iterdir()):
            if path.name.startswith(".") or not path.exists() or _identity(path) in kept:
                continue
            if _identity(path) in shared:
                yield from within(path)
            elif path.is_file() or any(each.is_file() for each in path.rglob("[!.]*")):
                yield path

    return list(within(RESULTS)) if RESULTS.is_dir() else []


def _identity(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_dev, found.st_ino


def move_aside(paths: Sequence[Path]) -> Path:
    """Move the paths into a new folder, with their layout and their studies, so that `oldest compare` can read it."""
    folder = next(each for number in itertools.count(1) if not (each := _ASIDE / str(number)).exists())
    manifest = Manifest.of(RESULTS)
    with writing(folder):
        for path in paths:
            (place := folder / path.relative_to(RESULTS)).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, place)
    Manifest(folder, "", manifest.studies, manifest.results).save()
    manifest.save()
    return folder


def named(paths: Sequence[Path], moved_to: Path | None = None, start: Path = Path()) -> str:
    """The message that lists these results at the end of a run. `start` is the study's folder as the user gave it."""
    names = [path.relative_to(RESULTS).as_posix() for path in paths]
    more = [f"and {len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
    listed = wrapped(", ".join([*names[:_MOST_NAMED], *more]), "  ")
    if moved_to:
        return f"This study did not make these, which were moved to {start / moved_to}:\n{listed}"
    return (
        f"The folder {start / RESULTS} also holds these, which this study did not make:\n{listed}\n"
        "The report does not use them. To move them aside: oldest run --move-aside"
    )
