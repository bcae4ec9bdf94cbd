"""What follows the answer of `oldest table`, `living` and `life-table`: warnings, files, and how the data were read."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path

import xarray as xr

from oldest.datasets import ledger_in
from oldest.errors import OldestError
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import counted, numbered, wrapped
from oldest.files import WriteError
from oldest.launcher.flags import keys_as_flags
from oldest.notices import Notice
from oldest.settings.tables.population import Population


def require_csv(csv: str | None, population: Population) -> None:
    if csv:
        require_new(csv, population, "--csv")
    if csv and csv.lower().endswith((".xlsx", ".xls", ".xml")):
        remedy = "End its name in .csv. For a workbook or XTbML, use `oldest run`."
        raise OldestError("is not the name of a CSV file, and `--csv` writes only CSV", where=csv, remedy=remedy)


def require_new(path: str, population: Population, flag: str) -> None:
    """Refuse a path that is one of the input files, so that no result is written over an input."""
    inputs = [(file, "deaths") for file in population.death_files()]
    for file, what in (*inputs, (population.official, "official counts"), (population.exposures, "exposures")):
        if file and Path(path).exists() and Path(file.path).exists() and Path(path).samefile(file.path):
            cause = f"is the file of {what}, and was left as it is"
            raise OldestError(cause, where=path, remedy=f"Give `{flag}` another path.")


def print_warnings(
    warnings: Iterable[Notice], is_shown: Callable[[Notice], bool], verdict: str = "", lacking: Collection[str] = ()
) -> int:
    """Print the warnings, and return how many notes were not shown. `lacking` lists settings that have no flag here."""
    serious, notes = briefing(warnings)
    print("\n" + wrapped(f"{counted(len(serious), 'serious warning').capitalize()}. {verdict}"))
    if serious:
        print(numbered(keys_as_flags(each, lacking) for each in serious))
    for each in filter(is_shown, notes):
        print(wrapped(keys_as_flags(each, lacking)))
    return sum(not is_shown(each) for each in notes)


def write(export: Callable[[str], None], path: str | None, written: str = "") -> None:
    if not path:
        return
    try:
        export(path)
    except WriteError:
        raise
    except (OSError, ValueError) as error:
        raise OldestError(f"cannot be written ({getattr(error, 'strerror', error)})", where=path) from None
    print(wrapped(f"Wrote {written or path}."))


def print_ledger(result: xr.Dataset, *more: str) -> None:
    lines = []
    for file in ledger_in(result.attrs)["files"]:
        aside = "; ".join(f"{entry['reason']} ({entry['count']:,})" for entry in file["set_aside"])
        used = f"Read {file['file']}: {file['used']:,} of {file['lines']:,} lines used."
        lines.append(" ".join([used, *([f"Set aside: {aside}."] if aside else []), *file["read_as"]]))
    print("", *map(wrapped, [*lines, *more]), sep="\n")
