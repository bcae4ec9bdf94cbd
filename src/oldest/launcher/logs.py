"""What jobs leave in their logs for the end of the run."""

from pathlib import Path

ERROR_MARK, WARNING_MARK, NEWS_MARK = "Error: ", "Warning: ", "Download: "

_LOGS = Path("results/logs")


def logged(mark: str, since: float) -> list[str]:
    """The text of each log that was written since then and starts with `mark`."""
    logs = [log for log in sorted(_LOGS.rglob("*.log")) if log.stat().st_mtime >= since]
    texts = (log.read_text(encoding="utf-8", errors="replace") for log in logs)
    return list(dict.fromkeys(text for text in texts if text.startswith(mark)))
