"""What `oldest run` prints last: the answer, or the errors."""

import errno
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import aligned, counted, numbered, wrapped
from oldest.files import CANNOT_WRITE, DISK_FAULTS, WriteError, require_writable, write_error
from oldest.launcher.launch import STATE, Launch
from oldest.launcher.lock import RunLock
from oldest.launcher.logs import ERROR_MARK, NEWS_MARK, logged
from oldest.launcher.other_results import named
from oldest.launcher.progress import Outcome
from oldest.launcher.run_record import MARK

REPORT, SUMMARY = Path("results/report.html"), Path("results/summary.txt")

_MOST_ERRORS = 20


def show_success(outcome: Outcome, targets: Sequence[str] | None, folder: Path) -> None:
    """Print the results. Call this in the study's folder. `targets` is None if the run made the report."""
    if outcome.steps:
        _show_news()
    else:
        if "--nolock" not in sys.argv:
            RunLock(STATE.absolute()).require_settled([str(REPORT)] if targets is None else targets)
        print("Nothing to be done: the results are up to date.")
    if targets is None and SUMMARY.exists():
        print(f"\n{SUMMARY.read_text(encoding='utf-8')}Open {folder / REPORT}")
    else:
        for target in targets or ():
            _show_result(Path(target), folder)
        if outcome.steps:
            print("\nDone. The report was not asked for, and was not renewed.")


def show_rest_of_folder(launch: Launch, folder: Path, *, move: bool) -> None:
    """After a successful run, say what else is in `results` besides what was asked for."""
    if not launch.record.is_whole():
        if MARK.exists():
            print(f"\n{wrapped(f'Other results may be from an earlier run: see {folder / MARK}.')}")
    elif others := launch.record.others():
        others, moved_to = launch.move_others_aside() if move else (others, None)
        print(f"\n{named(others, moved_to, folder)}")
    elif move:
        print("\nThere is nothing to move aside: this study made all the results.")


def show_failure(outcome: Outcome) -> None:
    if outcome.steps:
        _show_news()
    errors = [_error_of(stage, logs) for stage, logs in outcome.failed] or [
        f"{ERROR_MARK}{error}" for error in outcome.errors or ["the run was stopped."]
    ]
    if fault := _disk_fault(outcome):
        # A fault of the disk stops every job with a different error, so show only the cause.
        errors = [fault]
    errors = (
        ["Interrupted. Run again to continue from where it stopped."]
        if outcome.interrupted
        else list(dict.fromkeys(errors))
    )
    for error in errors[:_MOST_ERRORS]:
        print(f"\n{error.rstrip()}", file=sys.stderr)
    if errors[_MOST_ERRORS:]:
        print(f"\nThere are {len(errors) - _MOST_ERRORS} more errors in results/logs/.", file=sys.stderr)
    if outcome.steps:
        print("\nResults that depend on an unfinished step, such as the report, were not renewed.", file=sys.stderr)


def _disk_fault(outcome: Outcome) -> str:
    """The error for a full or read-only disk, if any. It is sought in the jobs' logs, on disk and in Snakemake's."""
    for text in logged(ERROR_MARK):
        if f": {CANNOT_WRITE}: " in text:
            return text
    said = "\n".join(outcome.errors)
    try:
        for path in (*map(Path, re.findall(r"(?m)^ +(results/\S+)$", said)), REPORT, STATE):
            require_writable(path)
            if path.exists() and not os.access(path, os.W_OK):
                raise write_error(errno.EACCES, path)
    except WriteError as error:
        return f"{ERROR_MARK}{error}"
    for number, name in re.findall(r"\[Errno (\d+)\] [\w -]+(?:: '(.*?)')?", said):
        if int(number) in DISK_FAULTS:
            return f"{ERROR_MARK}{write_error(int(number), name or Path.cwd())}"
    return ""


def _show_news() -> None:
    for news in logged(NEWS_MARK):
        print(f"\n{wrapped(news)}")


def _error_of(stage: str, logs: Sequence[str]) -> str:
    files = [log for log in map(Path, logs) if log.is_file()]
    text = files[0].read_text(encoding="utf-8", errors="replace").strip() if files else ""
    if text.startswith(ERROR_MARK):
        return text
    if text:
        return f"{ERROR_MARK}{stage} failed: {text.splitlines()[-1]}\n  This is a fault in oldest. Details: {files[0]}"
    return (
        f"{ERROR_MARK}{stage} was stopped, perhaps because it ran out of memory or time.\n"
        "  Run again. Snakemake's own log is in .snakemake/log/."
    )


def _show_result(target: Path, folder: Path) -> None:
    """Print one file that was asked for, with the warnings of the dataset behind it."""
    if not (stored := target.with_name(f"{target.stem}.nc")).is_file():
        return
    from oldest.datasets import open_result, warnings_of
    from oldest.tables.headline import headline, legend

    result = open_result(stored)
    print(f"\n{folder / target}" + " (SIMULATED DATA)" * bool(result.attrs.get("simulated")))
    warnings = warnings_of(result)
    if stored.name == "table.nc":
        print(aligned(headline(result)), wrapped(legend(result), "  "), sep="\n")
        if target != stored:  # an export is made after the quality checks, so their warnings exist
            warnings += warnings_of(open_result(stored.with_name("quality.nc")))
    serious, notes = briefing(warnings)
    print(f"  {counted(len(serious), 'serious warning').capitalize()}, and {counted(len(notes), 'note')}.")
    if serious:
        print(numbered(serious))
