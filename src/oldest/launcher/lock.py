"""Stops two runs in one folder from touching the same files. Each run lists its files, until it ends.

The system frees a run's lock however the run ends. Snakemake's own lock, which the default profile turns off, outlives
a killed run, and lets in both of two runs that start together.
"""

import contextlib
import json
import os
import shutil
import socket
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import filelock

from oldest.errors import OldestError
from oldest.files import DRAFT_SUFFIX, write_text, writing

_FILES, _ALIVE = "files.json", "alive.lock"


class RunLock:
    def __init__(self, state: Path) -> None:
        self._runs, self._host = state / "runs", socket.gethostname()
        self.folder = self._runs / f"{os.getpid()}.{os.urandom(4).hex()}@{self._host}"  # also holds scratch files
        self._alive = _system_lock(self.folder / _ALIVE)

    def hold(
        self,
        reads: Collection[str],
        writes: Collection[str] | None,
        *,
        lift_others: bool = False,
        salvage: Callable[[Path], None] | None = None,
    ) -> None:
        """Claim these files until `release`. A `writes` of None claims every file.

        `lift_others` treats runs on other machines as ended. `salvage` is given each killed run's folder before that is
        cleared.
        """
        with writing(self._runs), self.alone():
            for other in sorted(self._runs.glob("*@*")):
                alive = self._is_alive(other)
                if alive is False or (alive is None and lift_others):
                    if salvage is not None:
                        salvage(other)
                    _clear(other)
                elif shared := _shared(_listed(other), reads, writes):
                    raise _refusal(shared, other.name.partition("@")[2] if alive is None else "")
            listed = {"reads": list(reads), "writes": None if writes is None else list(writes)}
            write_text(self.folder / _FILES, json.dumps(listed))
            with contextlib.suppress(OSError, NotImplementedError):
                self._alive.acquire(timeout=0)

    def require_settled(self, reads: Collection[str]) -> None:
        """Refuse if another run is remaking any of these files. This is for a run with no jobs, which holds no lock."""
        if any(self._runs.glob("*@*")):
            with self.alone():
                for other in self.others():
                    if shared := _shared(_listed(other), reads, []):
                        raise _refusal(shared)

    def others(self) -> list[Path]:
        """The folders of the other runs that are working here."""
        return [run for run in sorted(self._runs.glob("*@*")) if run != self.folder and self._is_alive(run)]

    def release(self) -> None:
        _clear(self.folder)
        self._alive.release()

    @contextlib.contextmanager
    def alone(self) -> Iterator[None]:
        """Exclude other runs for a moment, so that when two start or end together, the second sees what the first
        did."""
        self._runs.mkdir(parents=True, exist_ok=True)
        gate = _system_lock(self._runs / "gate.lock")
        with contextlib.suppress(OSError, NotImplementedError):  # a file system without locks
            gate.acquire()
        try:
            yield
        finally:
            gate.release()

    def _is_alive(self, run: Path) -> bool | None:
        """Whether the run is working, or None if unknown: some shared file systems hide one machine's locks from
        others."""
        try:
            with _system_lock(run / _ALIVE).acquire(timeout=0):
                return False if run.name.partition("@")[2] == self._host else None
        except filelock.Timeout:
            return True
        except (OSError, NotImplementedError):
            return None


def _refusal(shared: str, doubtful_host: str = "") -> OldestError:
    remedy = "Wait for it to end, or stop it, and run again."
    if doubtful_host:
        remedy += f" If that run, on {doubtful_host}, was killed: oldest run --unlock"
    cause = f"another run is working in this folder, on {shared}, so this one did nothing"
    return OldestError(cause, where=str(Path.cwd()), remedy=remedy)


def _system_lock(path: Path) -> filelock.BaseFileLock:
    """A lock that the operating system holds. A lock that is only a file would outlive a killed run."""
    return filelock.FileLock(path, thread_local=False, fallback_to_soft=False)


def _listed(run: Path) -> tuple[set[str], set[str] | None]:
    try:
        files = json.loads((run / _FILES).read_text(encoding="utf-8"))
    except FileNotFoundError:  # that run has just ended
        return set(), set()
    return set(files["reads"]), None if files["writes"] is None else set(files["writes"])


def _shared(theirs: tuple[set[str], set[str] | None], reads: Collection[str], writes: Collection[str] | None) -> str:
    """A file that one run writes and the other uses; empty if there is none."""
    if theirs[1] is None:
        return "" if writes == [] else "all its results"
    shared = theirs[1] if writes is None else theirs[1] & {*reads, *writes} | theirs[0] & set(writes)
    return min(shared, default="")


def _clear(run: Path) -> None:
    """Remove an ended run's folder, and the drafts that its killed jobs left beside their outputs."""
    with contextlib.suppress(OSError):
        for output in map(Path, _listed(run)[1] or ()):
            for draft in output.parent.glob(f".{output.name}.*{DRAFT_SUFFIX}"):
                shutil.rmtree(draft) if draft.is_dir() else draft.unlink()
    shutil.rmtree(run, ignore_errors=True)
