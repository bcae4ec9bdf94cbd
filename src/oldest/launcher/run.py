"""`oldest run`: runs Snakemake on the study in this folder, with our own progress bar and closing summary."""

import argparse
import contextlib
import io
import json
import logging
import os
import signal
import sys
from pathlib import Path
from typing import Any

from oldest.errors import OldestError
from oldest.files import require_writable, writing
from oldest.launcher.arguments import changes_unannounced, only_looks
from oldest.progress import QUIET_VARIABLE

HELP = """\
usage: oldest run [FILE ...] [options]

Run the study, config.yaml, in this folder. Only the steps affected by a change are run again.
The run ends with each table's headline figures and serious warnings. The report is results/report.html.

  FILE ...            make only these results, such as results/canada/table.csv
  --configfile FILE   run this study in place of config.yaml
  --directory FOLDER  run in this folder in place of the current one
  --cores N           use at most N processor cores (default: all)
  --refresh           download the data again, and keep the old files too
  --move-aside        after the run, move any results that this study did not make to results/_aside/
  --dry-run           show the steps that would run, without running them
  --profile slurm     run the jobs on a Slurm cluster
  --verbose           show Snakemake's own log in place of the progress bar

Any other argument goes to Snakemake: `snakemake --help` lists them."""

_DOWNLOADS = ("download_hmd", "download_eurostat")
# Snakemake's options of three kinds: those that ask for its own log, that run no jobs, and that run only some rules.
_OWN_LOG = "verbose quiet logger printshellcmds debug debug_dag show_failed_logs"
_NO_RUN = """dryrun unlock touch archive cleanup_metadata cleanup_shadow delete_all_output delete_temp_output
conda_create_envs_only conda_cleanup_envs container_cleanup_images generate_unit_tests immediate_submit"""
_PART_OF_THE_RULES = "until omit_from allowed_rules batch"


def run_study(arguments: list[str], root: Path) -> None:
    parser = argparse.ArgumentParser(prog="oldest run", add_help=False, allow_abbrev=False)
    parser.add_argument("--help", "-h", action="store_true")
    parser.add_argument("--configfile", "--configfiles", action="extend", nargs="+", default=[])
    parser.add_argument("--directory", "-d", default=".")
    parser.add_argument("--profile")
    parser.add_argument("--refresh", action="store_true")
    parser.add_argument("--move-aside", action="store_true")
    known, others = parser.parse_known_args(arguments)
    if known.help:
        print(HELP)
        return
    from snakemake.cli import args_to_api

    from oldest.launcher import ending, progress, warm
    from oldest.launcher.launch import STATE, STUDY_FILE, STUDY_VARIABLE, Launch

    # Never fall back on the demo study: in the wrong folder, its results would look like the user's own.
    studies = known.configfile or [Path(known.directory) / STUDY_FILE]
    os.environ[STUDY_VARIABLE] = json.dumps([str(Path(study).absolute()) for study in studies])
    if known.profile:
        shipped = root / "workflow" / "profiles" / known.profile
        profile = shipped if shipped.is_dir() and not Path(known.profile).exists() else known.profile
        others = ["--profile", str(profile), *others]
    progress.register()
    snakemake_parser, asked = _parsed(["--snakefile", str(root / "Snakefile"), "--directory", known.directory, *others])
    for target in (target for target in asked.targets if str(target).endswith((".yaml", ".yml"))):
        raise OldestError(
            "looks like a study, and is not a result to make",
            where=target,
            remedy=f"To run it: oldest run --configfile {target}",
        )
    if not known.configfile and not Path(known.directory).is_dir():
        raise OldestError("is not a folder", where=known.directory)
    if known.refresh:
        asked.forcerun = {*asked.forcerun, *_DOWNLOADS}
    is_local = asked.executor in (None, "local") and not known.profile
    if is_local and not any("--max-jobs" in each for each in others):
        asked.max_jobs_per_timespan = None  # a limit meant for clusters, whose timer keeps each run a second longer
    pretends = asked.executor in ("dryrun", "touch")
    runs_jobs = not (pretends or only_looks(others) or _any_of(asked, _NO_RUN))
    quiet = runs_jobs and not _any_of(asked, _OWN_LOG)
    if known.move_aside and not (runs_jobs and _is_whole(asked)):
        remedy = (
            "Give it with no file to make, and without `--dry-run`. "
            "To see what it would move, run the study without `--move-aside`."
        )
        raise OldestError("needs a run of the whole study", where="--move-aside", remedy=remedy)
    if quiet:
        asked.logger, os.environ[QUIET_VARIABLE] = [progress.NAME], "1"
        signal.signal(signal.SIGINT, _interrupt)
    logging.raiseExceptions = False  # or a full disk would print a traceback for each line of Snakemake's log
    folder = Path(known.directory).absolute()
    if is_local and runs_jobs and not asked.software_deployment_method and not (folder / STATE).exists():
        warm.start()  # a first run surely has jobs, so their libraries can load while it is planned
    if not changes_unannounced(others):  # a command that deletes results must work on a full disk
        require_writable(folder / STATE)
    try:
        with writing(folder):
            succeeded = args_to_api(asked, snakemake_parser)
    except OldestError:
        raise
    except Exception as error:
        raise OldestError(f"Snakemake could not start: {error}") from None
    with contextlib.chdir(folder):
        if succeeded and runs_jobs and (launch := Launch.current):
            launch.record.end()
            if quiet:
                ending.show_success(progress.OUTCOME, _short_of_the_report(asked), Path(known.directory))
            ending.show_rest_of_folder(launch, Path(known.directory), move=known.move_aside)
        elif quiet:
            ending.show_failure(progress.OUTCOME)
    sys.exit(0 if succeeded else 1)


def _any_of(asked: Any, options: str) -> bool:
    return any(getattr(asked, name, None) for name in options.split())


def _is_whole(asked: Any) -> bool:
    return set(asked.targets) <= {"all"} and not _any_of(asked, _PART_OF_THE_RULES)


def _interrupt(*_: object) -> None:
    from oldest.launcher.progress import OUTCOME

    OUTCOME.interrupted = True
    raise KeyboardInterrupt


def _parsed(arguments: list[str]) -> tuple[Any, Any]:
    """Parse the arguments with Snakemake's parser, which would otherwise answer a mistake with its whole usage."""
    from snakemake.cli import parse_args

    said = io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            parser, asked = parse_args(arguments)
    except SystemExit as ending:
        if not ending.code:
            raise
        cause = (said.getvalue().strip() or str(ending.code)).splitlines()[-1].rpartition("error: ")[2]
        raise OldestError(cause, where="oldest run", remedy="See `oldest run --help`.") from None
    except Exception as error:
        raise OldestError(str(error), where="oldest run", remedy="See `oldest run --help`.") from None
    return parser, asked


def _short_of_the_report(asked: Any) -> list[str] | None:
    """The files that were asked for, or None if the report is among them."""
    targets = [os.path.normpath(target) for target in asked.targets]
    if _any_of(asked, _PART_OF_THE_RULES):
        return []
    whole = {"all", "render_report", os.path.normpath("results/report.html"), os.path.normpath("results/summary.txt")}
    return None if not targets or whole & set(targets) else targets
