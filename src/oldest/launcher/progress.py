"""A logger plugin that replaces Snakemake's log. It shows progress, and keeps the errors for the end of the run."""

import logging
import sys
from dataclasses import dataclass, field
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

NAME = "oldest"

_PLAIN_LINES = 4
_TOLD_TO_STOP = "Will exit after"  # Snakemake's words on SIGTERM
_NO_FIRST_COPY = "Cannot restore"  # Snakemake's words when a first download fails, though nothing was lost


@dataclass
class Outcome:
    steps: int = 0
    interrupted: bool = False
    failed: list[tuple[str, list[str]]] = field(default_factory=list)  # each stage, with its logs
    errors: list[str] = field(default_factory=list)  # Snakemake's own errors


OUTCOME = Outcome()


def register() -> None:
    LoggerPluginRegistry().register_plugin(f"snakemake_logger_plugin_{NAME}", sys.modules[__name__])


class LogHandler(LogHandlerBase):
    writes_to_stream = has_filter = has_formatter = True
    writes_to_file = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._running: dict[int, str] = {}
        self._last = ""
        self._bar: Any = None

    def emit(self, record: logging.LogRecord) -> None:
        event, details = getattr(record, "event", None), vars(record)
        if event == LogEvent.RUN_INFO and "stats" in details:
            self._begin(details["stats"]["total"])
        elif event == LogEvent.JOB_INFO:
            self._running[details["jobid"]] = _stage(details["rule_name"], details.get("wildcards"))
        elif event == LogEvent.JOB_FINISHED:
            self._last = self._running.pop(details["job_id"], "")
        elif event == LogEvent.PROGRESS:
            self._advance(details["done"], details["total"])
        elif event == LogEvent.JOB_ERROR:
            if stage := self._running.pop(details["jobid"], ""):  # Snakemake reports each failure twice
                OUTCOME.failed.append((stage, [str(log).partition(" (")[0] for log in details.get("log") or []]))
        elif record.levelno >= logging.ERROR:
            OUTCOME.errors.append(record.getMessage().strip())
        elif record.getMessage().startswith(_TOLD_TO_STOP):
            OUTCOME.interrupted = True
        elif record.levelno == logging.WARNING and not record.getMessage().startswith(_NO_FIRST_COPY):
            (print if self._bar is None else self._bar.write)(record.getMessage().strip(), file=sys.stderr)
        if self._bar is not None and self._running:
            self._bar.set_postfix_str(next(reversed(self._running.values())))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        super().close()

    def _begin(self, steps: int) -> None:
        OUTCOME.steps = steps
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = "{bar:24} {n} of {total} steps, {elapsed}{postfix}"
            self._bar = tqdm(total=steps, bar_format=layout, leave=False, dynamic_ncols=True, mininterval=0)
        else:
            print(f"Steps to do: {steps}.", file=sys.stderr, flush=True)

    def _advance(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif done < total and done * _PLAIN_LINES // total > (done - 1) * _PLAIN_LINES // total:
            print(f"Done {done} of {total}; the last was {self._last}.", file=sys.stderr, flush=True)


def _stage(rule: str, wildcards: Any) -> str:
    """A job's name for the screen. Rules are named in an actuary's words, so the rule's name serves."""
    subject = [f"({value})" for value in dict(wildcards or {}).values()][:1]
    return " ".join([*("finishing" if rule == "all" else rule).split("_"), *subject])
