"""Snakemake deletes a job's outputs before the job starts. This module restores them if the job then fails."""

import contextlib
import json
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from oldest.files import write_text, writing

# A restored file is dated before any input, so that the next run remakes it. Zip archives take no date before 1980.
_LONG_AGO = 315_705_600
_KEPT, _LIST = "earlier", "earlier.json"


def keep(outputs: Iterable[str], run: Path) -> None:
    """Keep a copy of each output in the run's folder, with a list, so that another run can restore them after a
    kill."""
    paths = [path for path in map(Path, outputs) if path.exists()]
    with writing(run):
        (run / _KEPT).mkdir(parents=True, exist_ok=True)
        for place, path in enumerate(paths):
            kept = run / _KEPT / str(place)
            shutil.copytree(path, kept, copy_function=_link) if path.is_dir() else _link(path, kept)
    write_text(run / _LIST, json.dumps([path.as_posix() for path in paths]))


def put_back(run: Path, forget: Callable[[str], object]) -> None:
    """Restore the kept outputs that are now missing. They are moved, so this needs no disk space.

    Snakemake records a failed job's settings as if it had succeeded, so it must `forget` each file first.
    """
    listed = json.loads((run / _LIST).read_text(encoding="utf-8")) if (run / _LIST).exists() else []
    for place, path in enumerate(map(Path, listed)):
        if not path.exists() and (kept := run / _KEPT / str(place)).exists():
            with contextlib.suppress(OSError):
                forget(path.as_posix())
                for each in (*kept.rglob("*"), kept):
                    os.utime(each, (_LONG_AGO, _LONG_AGO))
                path.parent.mkdir(parents=True, exist_ok=True)
                shutil.move(kept, path)


def _link(source: str | Path, target: str | Path) -> None:
    try:
        os.link(source, target)
    except OSError:  # a file system without links
        shutil.copy2(source, target)
