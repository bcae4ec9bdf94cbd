"""What a run leaves in `results` about itself: a mark while it is unfinished, and its study in the manifest."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from oldest.changes.manifest import REPORT, UNFINISHED, Manifest
from oldest.files import write_text
from oldest.launcher.lock import RunLock
from oldest.launcher.other_results import RESULTS, other_results

MARK = RESULTS / UNFINISHED

_MARK_TEXT = """\
The files in this folder may not belong together.

A run is still working here, or it was killed, or it failed, or it was asked for only some files.
So some results may be new, while others, such as report.html, are from an earlier run.

To bring them all up to date, run the whole study: oldest run
That removes this file.
"""


class RunRecord:
    def __init__(self, workflow: Any, lock: RunLock, as_written: Mapping[str, Any], sources: Sequence[Path]) -> None:
        """`as_written` is the study. `sources` are all the files that it reads, including the study's own file."""
        self._workflow, self._lock = workflow, lock
        self._as_written, self._sources = as_written, sources
        self._may_mix = True  # whether new results may lie beside old ones; only `begin` can rule that out
        self._begun = self._ended = False

    def begin(self, outputs: Iterable[str]) -> None:
        """Mark the results as unfinished before any job starts, since a killed run can write nothing."""
        with self._lock.alone():
            self._may_mix = any(path.exists() for path in (MARK, RESULTS / REPORT, *map(Path, outputs)))
            write_text(MARK, _MARK_TEXT)
        self._begun = True

    def end(self) -> bool:
        """Record the run, and say whether all that was asked for is up to date. A dry or refused run records
        nothing."""
        workflow = self._workflow
        if self._ended or workflow.scheduler is None or workflow.dryrun or workflow.touch:
            return False
        if workflow.remote_execution_settings.immediate_submit:  # its jobs count as done once they are queued
            return False
        self._ended, waiting = True, set(workflow.dag.needrun_jobs())
        if waiting and not self._begun:
            return False
        # If the disk is full, the mark stays, and the manifest vouches for none of the new results.
        with suppress(OSError), self._lock.alone():
            manifest = Manifest.of(RESULTS)
            manifest.add(self._as_written, _outputs_of(job for job in workflow.dag.jobs if job not in waiting))
            manifest.save()
            belong_together = self.is_whole() or not self._may_mix or not self.others()
            if belong_together and not waiting and not self._lock.others():
                MARK.unlink(missing_ok=True)
        return not waiting

    def is_whole(self) -> bool:
        """Whether the run was asked for all the study's results."""
        asked_for_all = any(job.rule.name == "all" for job in self._workflow.dag.jobs)
        return asked_for_all and not self._workflow.dag_settings.allowed_rules

    def others(self) -> list[Path]:
        """The results that this run neither makes nor reads."""
        return other_results([*self._sources, *_outputs_of(self._workflow.dag.jobs)])


def _outputs_of(jobs: Iterable[Any]) -> list[Path]:
    return [Path(file) for job in jobs for file in job.output]
