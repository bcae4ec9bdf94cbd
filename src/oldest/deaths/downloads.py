"""The folder of downloads. A file is fetched when it is missing or when asked, and no version of it is ever lost."""

import shutil
import tempfile
from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path

from oldest.errors import OldestError
from oldest.files import DRAFT_SUFFIX, PathLike, replacing, sha256

HISTORY = "history.txt"
_VERSIONS = "versions"


def pinned_copy(path: PathLike, digest: str | None) -> str:
    """The path of the download. If its digest is not the pinned one, the path of a kept version that has it."""
    copy = _copy(Path(path), digest or "")
    needed = digest and copy.is_file() and not (Path(path).is_file() and sha256(path) == digest)
    return copy.as_posix() if needed else str(path)


def renew(path: PathLike, fetch: Callable[[Path], None], *, asked: bool, pins: Collection[str] = ()) -> str:
    """Have `fetch` write the file, and return what a refresh changed. `pins` are the digests that the study allows."""
    path = Path(path)
    if path.exists() and not asked:
        return ""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=f".{path.name}.", suffix=DRAFT_SUFFIX) as scratch:
        fetch(fetched := Path(scratch) / path.name)
        new, old = sha256(fetched), sha256(path) if path.exists() else None
        news = [f"{path.name} was fetched, with SHA-256 {new}."]
        if new == old:
            news.append("It has not changed.")
        elif old:
            news += [*_changes(path, fetched), f"The file that was here is kept as {_keep(path, old)}."]
        kept = _keep(fetched, new, beside=path)  # a copy that survives deleting the workflow's outputs
        refused = bool(pins) and new not in pins
        if refused:
            news.append(f"The study pins {' and '.join(sorted(pins))}, so the fetched file is not used.")
            news.append(f"It is kept as {kept}.")
        elif new != old:
            fetched.replace(path)
    text = " ".join(news)
    with (path.parent / HISTORY).open("a", encoding="utf-8") as history:
        history.write(f"{date.today()} {text}\n")
    if refused:
        raise OldestError(text, remedy=f"To use it, set `sha256: {new}`. Nothing need be fetched again.")
    return text if old else ""


def _copy(path: Path, digest: str) -> Path:
    """The path at which a version is kept. It keeps the file's own name, because results record that."""
    return path.parent / _VERSIONS / digest[:12] / path.name


def _keep(file: Path, digest: str, beside: Path | None = None) -> str:
    copy = _copy(beside or file, digest)
    if not copy.is_file() or sha256(copy) != digest:
        with replacing(copy) as draft:
            shutil.copy2(file, draft)
    return copy.as_posix()


def _changes(old: Path, new: Path) -> list[str]:
    from oldest.deaths.read import read_deaths
    from oldest.deaths.revisions import revisions

    before, after = (set(file.read_bytes().splitlines()) for file in (old, new))
    lines = f"It has {len(after - before):,} new or changed lines, and has lost {len(before - after):,}."
    try:
        return [lines, *revisions(read_deaths(old), read_deaths(new))]
    except OldestError:  # the file is not one of deaths: it may hold exposure
        return [lines]
