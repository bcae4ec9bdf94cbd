"""Snakemake deletes a job's outputs before the job starts. Where it then fails, the earlier ones are put back."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from oldest.files import writing

# Older than any input, so that the next run makes the file again. Zip archives take no date before 1980.
_LONG_AGO = 315_705_600


class EarlierResults:
    def __init__(self, outputs: Iterable[str], folder: Path) -> None:
        self._kept = {path: folder / str(place) for place, path in enumerate(map(Path, outputs)) if path.exists()}
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            for path, kept in self._kept.items():
                shutil.copytree(path, kept, copy_function=_link) if path.is_dir() else _link(path, kept)

    def put_back(self, forget: Callable[[str], object]) -> None:
        """Those that are missing, which takes no room on the disk.

        Snakemake records a failed job's settings as if it had succeeded, so it must `forget` each file first.
        """
        for path, kept in self._kept.items():
            if not path.exists():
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
