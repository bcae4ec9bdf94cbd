"""The `oldest` command."""

import argparse
import io
import os
import sys
from pathlib import Path
from typing import Any

from oldest.errors import OldestError, suggest
from oldest.files import on_disk, write_text, writing
from oldest.launcher.fingerprints import PACKAGE
from oldest.launcher.flags import (
    OF_THE_LIVING,
    OF_THE_TABLE,
    add_flags,
    add_life_table_flags,
    as_one_flag,
    in_flags,
    population_of,
    study_text,
)
from oldest.launcher.launch import STUDY_FILE
from oldest.launcher.logs import ERROR_MARK
from oldest.launcher.run import run_study
from oldest.settings.data_file import files_in
from oldest.settings.tables.population import Population
from oldest.version import __version__

_SCHEMA = "study.schema.json"
_FILES_HELP = "a file of deaths by sex, year and age, or several files that cover different years"


def workflow_root() -> Path:
    """The workflow's folder. It is inside the package in a wheel, and is the checkout in an editable install."""
    return PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parent.parent


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no reason to fail
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if arguments[:1] == ["run"]:
            run(arguments[1:])
        else:
            asked = _parser().parse_args(arguments)
            asked.action(asked)
            with writing("the output"):
                sys.stdout.flush()
    except OldestError as error:
        sys.exit(f"{ERROR_MARK}{error}")
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:  # the reader has stopped, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)


def init(name: str) -> None:
    studies = _studies()
    if name not in studies:
        raise OldestError(f"there is no study '{name}'", remedy=suggest(name, studies))
    _write_study(studies[name].read_text(encoding="utf-8").partition("\n")[2])


def run(arguments: list[str]) -> None:
    run_study(arguments, workflow_root())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="oldest", description="Mortality tables for ages 95 and over.")
    parser.add_argument("--version", action="version", version=f"oldest {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, usage: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, usage=f"oldest {name} {usage}", help=purpose, description=purpose)

    for name, result, flags in (
        ("table", "mortality table", OF_THE_TABLE),
        ("living", "number living at the oldest ages", OF_THE_LIVING),
    ):
        quick = command(name, "FILE ... [options]", f"print the {result}, estimated from a file of deaths")
        quick.add_argument("files", nargs="+", metavar="FILE", help=_FILES_HELP)
        quick.add_argument("--csv", metavar="PATH", help=f"also write the {result} to this CSV file")
        add_flags(quick, flags)
        quick.set_defaults(action=_print)
    life = command(
        "life-table",
        "FILE ... (--exposures FILE | --official FILE) [options]",
        "print the life table of a year's observed rates, or of a birth cohort",
    )
    life.add_argument("files", nargs="+", metavar="FILE", help=_FILES_HELP)
    which = life.add_mutually_exclusive_group()
    which.add_argument(
        "--year",
        dest="period",
        nargs="+",
        metavar="YEAR",
        help="the calendar year of the life table, such as 2020, or a range of years, such as 2000-2020 "
        "(default: the last year of data)",
    )
    which.add_argument(
        "--born",
        type=int,
        metavar="YEAR",
        help="give the life table of the cohort born in this year, with forecast rates for the years after the data",
    )
    life.add_argument("--csv", metavar="PATH", help="also write the life table to this CSV file")
    life.add_argument(
        "--export",
        metavar="PATH",
        help="also write the life table as CSV, as a workbook and in the Human Mortality Database's layout, "
        "to files whose names start with PATH",
    )
    add_life_table_flags(life)
    life.set_defaults(action=_print_life_table)
    study = command("init", "[STUDY | --deaths FILE ... [options]]", f"write a study, {STUDY_FILE}, in this folder")
    study.add_argument(
        "study", nargs="?", help=f"the example study to write, one of: {', '.join(_studies())} (default: demo)"
    )
    study.add_argument(
        "--deaths",
        nargs="+",
        metavar="FILE",
        help="write a study of your own file or files of deaths, in place of an example",
    )
    add_flags(study, OF_THE_TABLE | OF_THE_LIVING)
    study.set_defaults(action=_init)
    commands.add_parser("run", help="run the study in this folder, and write its report")
    compare = command("compare", "OLD NEW", "show what changed between two folders of results")
    compare.add_argument(
        "old", metavar="OLD", help="the earlier folder of results, such as last year's copy of results/"
    )
    compare.add_argument("new", metavar="NEW", help="the later folder of results, such as results/")
    compare.add_argument(
        "--figure", metavar="FILE", help="also draw the change in each liability as a waterfall chart, in this PNG file"
    )
    compare.set_defaults(action=_compare)
    return parser


def _print(asked: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # a job has one thread too, so the last digits agree
    from oldest.launcher.quick_living import print_living
    from oldest.launcher.quick_table import print_table

    population = population_of(asked.files, asked)
    official = _lives(Population.checked(population))
    try:
        (print_table if asked.command == "table" else print_living)(population, official, asked.csv)
    except OldestError as error:
        raise in_flags(error, asked.files) from None
    print(f"\nFor the full report, save this as {STUDY_FILE} (or use `oldest init --deaths`), then: oldest run\n")
    print(study_text(population, asked.files[0]), end="")


def _print_life_table(asked: argparse.Namespace) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from oldest.launcher.quick_life_table import Wanted, print_life_table

    if bool(asked.exposures) == bool(asked.official):
        remedy = "Give `--exposures FILE` or `--official FILE`, and not both."
        raise OldestError("needs either exposures or official counts", where="oldest life-table", remedy=remedy)
    wanted, population = Wanted.of(asked), population_of(asked.files, asked)
    lives = _lives(Population.checked(population))
    try:
        print_life_table(population, lives, wanted)
    except OldestError as error:
        raise in_flags(error, asked.files) from None


def _lives(population: Population) -> Any:
    """Read the population's exposures or its official counts.

    They are read apart from the deaths, because a remedy would otherwise name flags that apply only to the deaths.
    """
    from oldest.deaths.official import read_population
    from oldest.experience.periods import read_exposures

    try:
        if population.exposures:
            return read_exposures(population.exposures)
        return population.official and read_population(population.official)
    except OldestError as error:
        raise as_one_flag(error, "exposures" if population.exposures else "official") from None


def _init(asked: argparse.Namespace) -> None:
    if asked.deaths and asked.study:
        raise OldestError("give an example's name or `--deaths`, not both", where="oldest init")
    if not asked.deaths:
        if any(isinstance(value, list) for value in vars(asked).values()):
            raise OldestError(
                "the flags that you gave need a file of deaths", where="oldest init", remedy="Add `--deaths`."
            )
        return init(asked.study or "demo")
    population = population_of(asked.deaths, asked)
    for file in (each.path for each in files_in(Population.checked(population))):
        if not on_disk(file).is_file():
            raise OldestError("no such file", where=file, remedy=f"A relative path starts from {Path.cwd()}.")
    return _write_study(study_text(population, asked.deaths[0]))


def _compare(asked: argparse.Namespace) -> None:
    from oldest.changes.folders import compare_results, liability_bridges

    print(compare_results(asked.old, asked.new))
    if asked.figure:
        from oldest.report.schemes.bridge import save_waterfalls

        save_waterfalls(liability_bridges(asked.old, asked.new), asked.figure)


def _write_study(text: str) -> None:
    if Path(STUDY_FILE).exists():
        raise OldestError(
            "is already here, and was left as it is", where=STUDY_FILE, remedy="To write a new study, move it first."
        )
    write_text(_SCHEMA, (workflow_root() / "workflow" / _SCHEMA).read_text(encoding="utf-8"))
    write_text(STUDY_FILE, f"# yaml-language-server: $schema={_SCHEMA}\n{text}")
    print(f"Wrote {STUDY_FILE}, and {_SCHEMA} for your editor. Edit the study, then: oldest run")


def _studies() -> dict[str, Path]:
    root = workflow_root()
    return {"demo": root / STUDY_FILE} | {
        path.stem: path for path in sorted((root / "workflow/studies").glob("*.yaml"))
    }
