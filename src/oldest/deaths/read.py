"""Reading files of deaths, in whichever layout they have."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from oldest.datasets import attributes, file_attributes
from oldest.deaths import individuals, input_database, tabulations
from oldest.deaths.blemishes import share_unknown_sex
from oldest.deaths.joining import join_files, join_sheets
from oldest.deaths.meaning import open_top_age, with_meaning
from oldest.deaths.records import Records
from oldest.deaths.triangles import to_triangles
from oldest.errors import OldestError, within_memory
from oldest.files import PathLike
from oldest.notices import note
from oldest.reading.account import short_name
from oldest.reading.cubes.sheets import read_cubes
from oldest.reading.read import headed_table, read_grids, recognised_roles
from oldest.settings.data_file import DataFile
from oldest.settings.office_files import DeathsFile

Source = PathLike | DataFile | Mapping[str, Any]

# Layouts with a record in each row, known by their headings. Any other table is unfolded.
_LISTS = (input_database, individuals)
_WANTED = "deaths (by year, age and sex; or with dates of birth and death)"
# In one of HMD's zips, the most detailed file.
_MEMBERS = (r"death\.txt$", r"Deaths_lexis\.txt$", r"Deaths_1x1\.txt$")


def read_deaths(path: Source | Sequence[Source], **layout: object) -> xr.Dataset:
    """Deaths by sex, year, age and Lexis triangle, from a file whose layout is found from its content.

    `path` may be a list of files that cover different years. Keywords are those of `DeathsFile`, such as `sheet`,
    `columns` and `age_basis`, and hold for each. The attribute `ledger` accounts for every line and every death.
    """
    sources = path if isinstance(path, list | tuple) else [path]
    # Of several files, only some may have the years that it names.
    open_age = DeathsFile.checked({"path": ".", "open_age": layout.pop("open_age", None)}).open_age
    files = [DeathsFile.checked(DeathsFile.checked(source).plain() | layout) for source in sources]
    if not files:
        raise OldestError("the list of files is empty", where="deaths")
    where = ", ".join(file.path for file in files)
    with within_memory(where):
        parts = [_read(file) for file in files]
        origins = [
            file_attributes(file.path, simulated=part.simulated) for file, part in zip(files, parts, strict=True)
        ]
        records = join_files(parts)
        if open_age is not None:
            open_top_age(records, open_age, where)
        if not any(file.sex for file in files) and records.rows["sex"].nunique() == 1 and not records.unusable:
            sex = records.rows["sex"].iloc[0]
            text = f"Only {sex} deaths were found in {short_name(files[0].path)}. If that is right, give `sex: {sex}`."
            records.warnings.append(note("one_sex", text))
        return to_triangles(
            records,
            attributes(*origins, settings=_help_given(files, open_age)),
            records.accounts[0].where if len(records.accounts) == 1 else where,
        )


def _help_given(files: Sequence[DeathsFile], open_age: object) -> dict[str, Any]:
    """What the user said of the files, which can change a table as much as any setting."""
    given = [file.model_dump(mode="json", exclude_defaults=True, exclude={"path", "sha256"}) for file in files]
    keys = {f"file_{place}": own for place, own in enumerate(given, start=1) if own} if given[1:] else given[0]
    keys |= {} if open_age is None else {"open_age": open_age}
    return {"reading": keys} if keys else {}


def _is_headed(roles: set[str]) -> bool:
    return (
        any(each.recognises(roles) for each in _LISTS)
        or tabulations.recognises_long(roles)
        or tabulations.recognises_wide(roles)
        or roles >= {"year", "cohort", "deaths"}
    )


def _read(file: DeathsFile) -> Records:
    grids = read_grids(file, _is_headed, _WANTED, _MEMBERS, by_values=True)
    lists = [
        (grid, each) for grid in grids for each in _LISTS if recognised_roles(file, grid.headings, each.recognises)
    ]
    if lists:
        tables = [headed_table(file, grid, each.recognises) for grid, each in lists]
        parts = [each.read_records(table) for table, (_, each) in zip(tables, lists, strict=True)]
        for grid in (grid for grid in grids if not any(grid is read for read, _ in lists)):
            tables[0].account.say(
                f"The sheet '{grid.sheet}' ({grid.account.lines:,} rows) was not read: it has other headings."
            )
    else:
        tables, by_place = read_cubes(file, grids, "deaths"), {grid.where: grid for grid in grids}
        parts = [tabulations.read_cube(table, by_place[table.where]) for table in tables]
    for part, table in zip(parts, tables, strict=True):
        part.simulated |= table.simulated
        part.warnings = [*table.account.warnings, *part.warnings]
        share_unknown_sex(part)
    records = join_sheets(parts, file)
    if file.sex and len({*records.rows["sex"], *(sex for sex, _ in records.unusable)}) > 1:
        records.drop(records.rows["sex"] != file.sex, f"Not {file.sex}, as `sex` asks")
        records.unusable = {cell: error for cell, error in records.unusable.items() if cell[0] == file.sex}
    if records.rows.empty:
        raise next(iter(records.unusable.values()), OldestError("has no deaths of known sex", where=file.path))
    return with_meaning(records, file)
