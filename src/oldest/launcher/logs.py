"""What jobs leave in their logs for the end of the run."""

from collections.abc import Iterable
from pathlib import Path

ERROR_MARK, WARNING_MARK, NEWS_MARK = "Error: ", "Warning: ", "Download: "

# Each log of this run's jobs, and when an earlier run last wrote it.
_WATCHED: dict[Path, int | None] = {}


def watch(logs: Iterable[str]) -> None:
    _WATCHED.update({log: _written(log) for log in map(Path, logs)})


def logged(mark: str) -> list[str]:
    """The text of each log that this run has written and that starts with `mark`."""
    logs = [log for log, before in sorted(_WATCHED.items()) if _written(log) not in (before, None)]
    texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs)
    return list(dict.fromkeys(text for text in texts if text.startswith(mark)))


def _written(log: Path) -> int | None:
    return log.stat().st_mtime_ns if log.is_file() else None
