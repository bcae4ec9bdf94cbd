"""Whole-file operations that every stage shares."""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from oldest.errors import OldestError, suggest

PathLike = str | os.PathLike[str]

_EXAMPLE = "example:"
CANNOT_WRITE = "cannot be written"
DRAFT_SUFFIX = ".part"

_FULL, _CLOSED = "Free some disk space, and run again.", "Work in a folder that you may write to."
DISK_FAULTS = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: "Raise the limit on a file's size, and run again.",
    errno.EROFS: _CLOSED,
    errno.EACCES: _CLOSED,
    errno.EPERM: _CLOSED,
}
_TRIAL_BYTES = 1 << 16


class WriteError(OldestError, OSError):
    """A full disk or a read-only folder. Callers of earlier releases catch it as an OSError."""


def write_error(number: int, path: PathLike) -> WriteError:
    error = WriteError(f"{CANNOT_WRITE}: {os.strerror(number).lower()}. {DISK_FAULTS[number]}", where=str(path))
    error.errno = number
    return error


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a fault of the disk into a one-line error about `path`."""
    try:
        yield
    except OSError as error:
        if isinstance(error, OldestError) or error.errno not in DISK_FAULTS:
            raise
        raise write_error(error.errno, _full_place(path) if error.errno == errno.ENOSPC else path) from None


def _full_place(path: PathLike) -> PathLike:
    """The place that is full. Libraries also write in the system's temporary folder, which may be on another disk."""
    scratch = tempfile.gettempdir()
    room_there, room_here = (shutil.disk_usage(each).free for each in (scratch, _nearest_folder(Path(path, "file"))))
    return f"{scratch} (TMPDIR)" if room_there < 16 * _TRIAL_BYTES < room_here else path


def _nearest_folder(path: PathLike) -> Path:
    return next(parent for parent in Path(path).absolute().parents if parent.exists())


def on_disk(path: PathLike) -> Path:
    """Where an input file is. `example:NAME` names one that ships with `oldest`."""
    if not str(path).startswith(_EXAMPLE):
        return Path(path)
    examples = {each.stem: each for each in sorted(Path(__file__).with_name("examples").glob("*.csv"))}
    if (name := str(path).removeprefix(_EXAMPLE)) not in examples:
        raise OldestError("is not an example that ships with oldest", where=str(path), remedy=suggest(name, examples))
    return examples[name]


def sha256(path: PathLike) -> str:
    with on_disk(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a draft to write to. It replaces `path` only if the block succeeds, so no output is ever partial."""
    target = Path(path)
    draft = _draft_of(target)
    with writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        draft.touch()
        try:
            yield draft
            draft.replace(target)
        except (OSError, RuntimeError):
            _add_trial_bytes(draft)  # NetCDF calls a full disk an "HDF error", or a lack of permission
            raise
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def require_writable(path: PathLike) -> None:
    """Check that the folder of `path`, or the nearest one that exists, can be written to. Nothing is left in it."""
    folder = _nearest_folder(path)
    draft = _draft_of(folder / "trial")
    with writing(folder):
        draft.touch()
        try:
            _add_trial_bytes(draft)
        finally:
            draft.unlink()


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name}.{os.getpid()}{DRAFT_SUFFIX}")


def _add_trial_bytes(draft: Path) -> None:
    with draft.open("ab") as file:
        file.write(bytes(_TRIAL_BYTES))
