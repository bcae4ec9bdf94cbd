"""One run at a time in a folder, by a lock that the system holds and frees when its owner ends, however it ends."""

import shutil
import socket
from pathlib import Path

import filelock

from oldest.errors import OldestError
from oldest.files import write_text

_SNAKEMAKES_LOCKS = Path(".snakemake/locks")


class RunLock:
    def __init__(self, folder: Path) -> None:
        self._host_file = folder / "host"
        # Never a lock that is only a file: it would outlive a killed run.
        self._lock = filelock.FileLock(folder / "run.lock", timeout=0, thread_local=False, fallback_to_soft=False)

    def hold(self) -> None:
        """Until this process ends."""
        if self._lock.is_locked:
            return
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise OldestError(
                "another run is working in this folder, so this one did nothing",
                where=str(Path.cwd()),
                remedy="Wait for it to end, or stop it, and run again.",
            ) from None
        except (OSError, NotImplementedError):
            return  # a file system without locks, where Snakemake's own must do
        # Snakemake's own lock outlives a killed run. Some shared file systems hide one machine's locks from another.
        host = socket.gethostname()
        if not self._host_file.exists() or self._host_file.read_text(encoding="utf-8") == host:
            shutil.rmtree(_SNAKEMAKES_LOCKS, ignore_errors=True)
        if not any(_SNAKEMAKES_LOCKS.glob("*")):
            write_text(self._host_file, host)
