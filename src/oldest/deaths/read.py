"""Reading files of deaths, in whichever layout they have."""

from collections.abc import Mapping, Sequence
from functools import partial
from time import thread_time
from typing import Any, TypeAlias

import xarray as xr

from oldest.datasets import attributes
from oldest.deaths import individuals, input_database, tabulations
from oldest.deaths.blemishes import is_fault, share_unknown_sex
from oldest.deaths.evidence import judge_records
from oldest.deaths.joining import join_files, join_sheets
from oldest.deaths.meaning import open_top_age, with_meaning
from oldest.deaths.pooling import pool
from oldest.deaths.records import INDIVIDUALS, Records
from oldest.deaths.trials import outcome
from oldest.deaths.triangles import to_triangles
from oldest.errors import OldestError, within_memory
from oldest.files import PathLike
from oldest.notices import note
from oldest.reading import words
from oldest.reading.grids import Grid
from oldest.reading.held import Frame, source_named, takes_frames
from oldest.reading.ledger import short_name
from oldest.reading.read import headed_table, read_grids, recognised_roles
from oldest.reading.remedies import Outcome, try_remedies
from oldest.reading.unread import record_columns, tell_of_unread
from oldest.settings.data_file import DataFile
from oldest.settings.keywords import takes_settings
from oldest.settings.office_files import DeathsFile

Source: TypeAlias = PathLike | DataFile | Mapping[str, Any] | Frame

_WANTED = "deaths (by year, age and sex; or with dates of birth and death)"
# The files to look for in one of HMD's zips, with the most detailed first.
_MEMBERS = (r"death\.txt$", r"Deaths_lexis\.txt$", r"Deaths_1x1\.txt$")
# The columns that can be read from a file with a record in each row.
_READ = {*words.LIKELY_HEADINGS, *words.IDS, "popname", "yearinterval", "ageinterval", "ldb"} - {"value"}
_PLAIN_LAYOUT = (
    "A CSV headed `year,sex,age,deaths`, with rows such as `2019,female,95,1204`, can always be read: see "
    "docs/reference/deaths-files.md#the-plain-layout."
)


@takes_settings(DeathsFile)
@takes_frames
def read_deaths(path: Source | Sequence[Source], **layout: object) -> xr.Dataset:
    """Read deaths by sex, year and age, and share them between Lexis triangles.

    The layout is found from the content. The other arguments are needed only where the layout cannot be found from the
    file itself. If a file is refused, the error says which to give.

    Parameters
    ----------
    path : str, path, pandas.DataFrame or xarray.Dataset
        The file or frame of deaths. Give a list of files if they cover different years. The other arguments then hold
        for each.

    Returns
    -------
    xarray.Dataset
        `deaths(sex, year, age, triangle)` by calendar year. The attribute `ledger` says what became of every line and
        every death.

    Examples
    --------
    >>> deaths = oldest.read_deaths("example:deaths")
    >>> int(deaths["deaths"].sel(sex="female", year=2019, age=100).sum().round())
    220
    """
    sources = path if isinstance(path, list | tuple) else [path]
    # `open_age` applies to all the files together, since only some may have the years that it names.
    open_age = DeathsFile.checked({"path": ".", "open_age": layout.pop("open_age", None)}).open_age
    files = [DeathsFile.checked(DeathsFile.checked(source).plain() | layout) for source in sources]
    if not files:
        raise OldestError("the list of files is empty", where="deaths")
    began = thread_time()
    with within_memory(", ".join(file.path for file in files)):
        try:
            records = _records(files, open_age)
            _advise_on_spoilt_years(records, files, open_age)
            return _triangles(records, files, open_age)
        except OldestError as refusal:
            error = _advised(refusal, files, open_age, began)
    if error.seen:
        error.remedy = "\n  ".join(filter(None, [error.remedy, error.seen, _PLAIN_LAYOUT]))
    raise error


def _advised(
    error: OldestError, files: Sequence[DeathsFile], open_age: Any, began: float, needed: tuple[str, int] | None = None
) -> OldestError:
    """The error, with the remedies that work when the faulty file is read alone."""

    def attempt(file: DeathsFile) -> Outcome:
        records = _records([file], None if files[1:] else open_age)
        return outcome(records, _triangles(records, [file], None), needed)

    at_fault = [file for file in files if f"{error.where},".startswith(f"{file.path},")]
    return try_remedies(error, at_fault[0], attempt, began) if error.options and at_fault else error


def _advise_on_spoilt_years(records: Records, files: Sequence[DeathsFile], open_age: Any) -> None:
    """Find remedies for faults that only make a year unusable. They are tried on the latest such year.

    These faults are reported later, and only if their year is used.
    """
    first, last = records.rows["year"].min(), records.rows["year"].max()
    deferred = {
        cell: error
        for cell, error in records.unusable.items()
        if error.options and (is_fault(error) or first < cell[1] < last)
    }
    if deferred and not records.rows.empty:
        latest = max(deferred, key=lambda cell: cell[1])
        alike = [error for error in deferred.values() if error.options == deferred[latest].options]
        _advised(deferred[latest], files, open_age, thread_time(), latest)
        for error in alike:
            error.remedy = deferred[latest].remedy


def _records(files: Sequence[DeathsFile], open_age: Any) -> Records:
    parts = [_parts(file) for file in files]
    lists = [part for own in parts for part in own if part.layout == INDIVIDUALS]
    pool(lists)
    individuals.tabulate(lists)
    by_file = [_of_file(own, file) for own, file in zip(parts, files, strict=True)]
    simulated = [each.simulated for each in by_file]
    records = join_files(by_file)
    records.sources = [source_named(file.path, simulated=own) for file, own in zip(files, simulated, strict=True)]
    if records.layout not in (input_database.LAYOUT, INDIVIDUALS) and len(records.ledgers) > 1:
        judge_records(records, only_to_refuse=True)  # cohort patterns may show once the years are joined
    if open_age is not None:
        open_top_age(records, open_age, ", ".join(file.path for file in files))
    if not any(file.sex for file in files) and records.rows["sex"].nunique() == 1 and not records.unusable:
        sex = records.rows["sex"].iloc[0]
        text = f"Only {sex} deaths were found in {short_name(files[0].path)}. If that is right, give `sex: {sex}`."
        records.warnings.append(note("one_sex", text))
    return records


def _triangles(records: Records, files: Sequence[DeathsFile], open_age: object) -> xr.Dataset:
    where = records.ledgers[0].where if len(records.ledgers) == 1 else ", ".join(file.path for file in files)
    return to_triangles(records, attributes(*records.sources, settings=_help_given(files, open_age)), where)


def _help_given(files: Sequence[DeathsFile], open_age: object) -> dict[str, Any]:
    """The user's settings for the files. They are recorded because they can change a table as much as any other."""
    given = [file.model_dump(mode="json", exclude_defaults=True, exclude={"path", "sha256"}) for file in files]
    keys = {f"file_{place}": own for place, own in enumerate(given, start=1) if own} if given[1:] else given[0]
    keys |= {} if open_age is None else {"open_age": open_age}
    return {"reading": keys} if keys else {}


def _is_headed(roles: set[str]) -> bool:
    return (
        input_database.recognises(roles)
        or individuals.recognises(roles)
        or tabulations.recognises_long(roles)
        or tabulations.recognises_wide(roles)
        or roles >= {"year", "cohort", "deaths"}
    )


def _parts(file: DeathsFile) -> list[Records]:
    """The records of each sheet.

    Layouts with a record in each row are known by their headings. Any other layout is unfolded.
    """
    grids = read_grids(file, _is_headed, _WANTED, _MEMBERS, cube=True)
    if parts := [part for grid in grids if (part := _listed(file, grid))]:
        return parts
    try:
        return tabulations.read_grids(file, grids)
    except OldestError as error:
        if any(individuals.may_be_undated(file, grid) for grid in grids):
            error.options.insert(0, {"one_death_a_row": True})
        raise


def _listed(file: DeathsFile, grid: Grid) -> Records | None:
    undated = partial(individuals.is_undated, file, grid)
    for recognises, read, applies in (
        (input_database.recognises, input_database.read_records, None),
        (individuals.recognises, individuals.read_people, None),
        (individuals.recognises_undated, individuals.read_people, undated),
    ):
        if recognised_roles(grid.file, grid.headings, recognises) and (not applies or applies()):
            table = headed_table(grid, recognises)
            record_columns(table, {name: name.replace("_", " ") for name in table.headings if name in _READ})
            records = read(table)
            records.simulated |= table.simulated
            return records
    return None


def _of_file(parts: Sequence[Records], file: DeathsFile) -> Records:
    tell_of_unread([part.ledgers[0] for part in parts])
    for part in parts:
        part.warnings = [*part.ledgers[0].warnings, *part.warnings]
        share_unknown_sex(part)
    records = join_sheets(parts)
    if file.sex and len({*records.rows["sex"], *(sex for sex, _ in records.unusable)}) > 1:
        records.drop(records.rows["sex"] != file.sex, f"Not {file.sex}, as `sex` asks")
        records.unusable = {cell: error for cell, error in records.unusable.items() if cell[0] == file.sex}
    if records.rows.empty and not any(part.pooled_years for part in parts):
        raise next(iter(records.unusable.values()), OldestError("has no deaths of known sex", where=file.path))
    return with_meaning(records, file)
