"""What the Snakefile needs: the study, the digests, the lock, and the start and end of a run."""

import atexit
import gc
import json
import os
import re
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar

from oldest.errors import OldestError
from oldest.files import require_writable, write_text
from oldest.launcher import earlier_results, warm
from oldest.launcher.arguments import changes_unannounced
from oldest.launcher.fingerprints import CodeDigests, content_digest, memo_file
from oldest.launcher.lock import RunLock
from oldest.launcher.logs import ERROR_MARK, NEWS_MARK, WARNING_MARK, logged, watch
from oldest.launcher.other_results import move_aside, named
from oldest.launcher.regions import Regions
from oldest.launcher.run_record import RunRecord
from oldest.progress import QUIET_VARIABLE
from oldest.reading.study import written_study
from oldest.settings.data_file import DataFile, files_in

STUDY_FILE = "config.yaml"
# `oldest run` reads the study's files itself, since Snakemake's own reading takes only UTF-8 and hides the line.
STUDY_VARIABLE = "OLDEST_STUDY"

STATE = Path(".snakemake/oldest")

_NOT_FETCHED = "`--forceall` leaves the downloads as they are. To fetch them again: oldest run --refresh"


class Launch:
    current: ClassVar["Launch | None"] = None  # for `oldest run`, which ends before the process does

    def __init__(self, workflow: Any) -> None:
        Launch.current = self
        gc.freeze()  # Snakemake's own objects live to the end, so the garbage collector need not search them
        self.root = Path(workflow.basedir)
        self._workflow = workflow
        self._digests = CodeDigests(memo_file(STATE))
        self._lock = RunLock(STATE.absolute())
        self._said: set[str] = set()
        # Each first rule has this file as an input. So if Snakemake's records are deleted, every result is remade.
        self.records = str(STATE / "records")
        with _plain_errors():
            files, regions = _study_files(workflow, self.root), Regions(STATE, lambda: self.code("read_deaths")(None))
            self.study, as_written = written_study(files, workflow.config_settings.config, regions.expanded)
            self.regions = regions.made
            files += [Path(file.path) for file in files_in(self.study)]
            self.record = RunRecord(workflow, self._lock, as_written, files)
            if workflow.is_main_process:
                atexit.register(self._finish, Path.cwd())
                if changes_unannounced(sys.argv):
                    self._hold([], None)
            if not Path(self.records).exists():
                write_text(self.records, "")
        _avoid_unquoted_python()

    def code(self, script: str) -> Callable[[Any], str]:
        """The digest of a script's code, as a param. It is a function, so that only rules that the study uses are
        read."""
        return lambda wildcards: self._digests.of(self.root / "scripts" / f"{script}.py")

    def template(self, name: str) -> str:
        return content_digest(self.root / "workflow" / "templates" / name)

    @staticmethod
    def source(file: DataFile | None) -> dict[str, Any] | None:
        """A user's file as a param, so that its content reruns a rule and its date does not."""
        return None if file is None else {"file": file.plain(), "sha256": content_digest(file.path)}

    def is_forced(self, rule: str, output: str) -> int:
        """1 if the user forced this rule or file by name, and otherwise 0, since a resource must be a number.

        `--forceall` does not count.
        """
        asked = self._workflow.dag_settings
        names = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
        forced = any(name == rule or Path(name).absolute() == Path(output).absolute() for name in names)
        if asked.forceall and not forced and self._workflow.is_main_process and Path(output).exists():
            self._say_once(_NOT_FETCHED)
        return int(forced)

    def start(self) -> None:
        """Prepare for the jobs. Snakemake calls this only when there are jobs to run."""
        workflow = self._workflow
        jobs = list(workflow.dag.needrun_jobs())
        outputs, logs = ([str(file) for job in jobs for file in getattr(job, part)] for part in ("output", "log"))
        with _plain_errors():
            for path in {Path(file).parent: file for file in (*outputs, *logs)}.values():
                require_writable(path)
            if not changes_unannounced(sys.argv):
                self._hold({str(file) for job in workflow.dag.jobs for file in job.input}, outputs)
            self.record.begin(outputs)
            earlier_results.keep(outputs, self._lock.folder)
        watch(logs)
        if workflow.local_exec and not workflow.deployment_settings.deployment_method:
            warm.start()

    def repeat_errors(self) -> None:
        """Repeat the errors that the user can mend, so that they are the last thing on the screen after a failure."""
        self._repeat(NEWS_MARK, "\n{}")
        if self._repeat(ERROR_MARK, "\n{}"):
            print("\nResults that depend on a failed step, such as the report, were not renewed.\n", file=sys.stderr)

    def repeat_warnings(self) -> None:
        """Repeat the warnings after a successful run, for users who take the CSV and never open the report."""
        self._repeat(NEWS_MARK, "\n{}")
        self._repeat(WARNING_MARK, "\n{}These are also in results/report.html.\n\n")

    def move_others_aside(self) -> tuple[list[Path], Path]:
        """Move the results that this study did not make, and return them with their new folder.

        This is refused while another run is working here, since the results may be that run's.
        """
        self._lock.release()
        self._hold([], None)
        others = self.record.others()
        return others, move_aside(others)

    def _repeat(self, mark: str, form: str) -> bool:
        if os.environ.get(QUIET_VARIABLE):  # `oldest run` prints these itself at its end
            return False
        for text in logged(mark)[:20]:
            print(form.format(text), end="", file=sys.stderr)
        return True

    def _hold(self, reads: Collection[str], writes: Collection[str] | None) -> None:
        if "--nolock" in sys.argv:
            reads = writes = []
        # Before Snakemake has opened its records, a file that was put back could pass for a fresh one.
        salvage = self._put_back if self._workflow.persistence else None
        self._lock.hold(reads, writes, lift_others="--unlock" in sys.argv, salvage=salvage)

    def _put_back(self, run: Path) -> None:
        from snakemake.io import IOFile

        earlier_results.put_back(run, lambda path: self._workflow.persistence.cleanup_metadata(IOFile(path)))

    def _finish(self, folder: Path) -> None:
        """End the run as the process exits, since Snakemake calls no handler after Ctrl-C or a fault of its own."""
        with suppress(OSError), chdir(folder):
            self._put_back(self._lock.folder)
            finished = self.record.end()
            self._lock.release()
            # `oldest run` lists the other results itself.
            if finished and self.record.is_whole() and not os.environ.get(STUDY_VARIABLE):
                self._name_others()

    def _name_others(self) -> None:
        if others := self.record.others():
            print(f"\n{named(others)}", file=sys.stderr)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            print(text, file=sys.stderr)


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except OldestError as error:
        print(f"{ERROR_MARK}{error}", file=sys.stderr)
        raise SystemExit(1) from None


def _study_files(workflow: Any, root: Path) -> list[Path]:
    paths = json.loads(os.environ.get(STUDY_VARIABLE, "[]")) or workflow.config_settings.configfiles
    paths = paths or [STUDY_FILE if Path(STUDY_FILE).exists() else root / STUDY_FILE]
    return [path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path for path in map(Path, paths)]


def _avoid_unquoted_python() -> None:
    """Snakemake gives the shell Python's path unquoted. If that has a space, let the shell find it by name."""
    python = Path(sys.executable)
    if re.search(r"[^\w./\\:+@-]", sys.executable):
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name
