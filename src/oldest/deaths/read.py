"""Reading a file of deaths, in whichever layout it has."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd
import xarray as xr

from oldest.datasets import file_attributes
from oldest.deaths import individuals, input_database, tabulations
from oldest.deaths.records import Records
from oldest.deaths.triangles import to_triangles
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import note
from oldest.reading.read import Recognises, data_file, read_tables
from oldest.reading.table import Table
from oldest.settings.data_file import DataFile

# The first that fits is used.
_LAYOUTS: tuple[tuple[Recognises, Callable[[Table], Records]], ...] = (
    (input_database.recognises, input_database.read_records),
    (individuals.recognises, individuals.read_records),
    (tabulations.recognises_long, tabulations.read_long),
    (tabulations.recognises_wide, tabulations.read_wide),
)
_WANTED = "deaths (year, age, sex and deaths; or age and a column a year; or dates of birth and death)"
# In one of HMD's zips, the most detailed file.
_MEMBERS = (r"death\.txt$", r"Deaths_lexis\.txt$", r"Deaths_1x1\.txt$")


def read_deaths(path: PathLike | DataFile, **layout: object) -> xr.Dataset:
    """Deaths by sex, year, age and Lexis triangle, from a file whose layout is found from its content.

    Keywords are those of `DataFile`, such as `sheet`, `sex` and `columns`. The attribute `ledger` reconciles the
    deaths read with those kept.
    """
    file = data_file(path, **layout)
    tables = read_tables(file, lambda roles: any(fits(roles) for fits, _ in _LAYOUTS), _WANTED, _MEMBERS)
    parts = [next(read for fits, read in _LAYOUTS if fits(set(table.headings)))(table) for table in tables]
    records = _joined(parts, tables)
    if file.sex and records.rows["sex"].nunique() > 1:
        other = records.rows["sex"] != file.sex
        records.dropped[f"Not {file.sex}, as `sex` asks"] = float(records.rows["deaths"][other].sum())
        records.rows = records.rows[~other]
    elif not file.sex and records.rows["sex"].nunique() == 1:
        sex = records.rows["sex"].iloc[0]
        records.warnings.append(
            note(
                "one_sex",
                f"Only {sex} deaths were found in {Path(file.path).name}. If that is right, give `sex: {sex}`.",
            )
        )
    source = file_attributes(file.path, simulated=records.simulated or tables[0].simulated)
    return to_triangles(records, source, tables[0].where if len(tables) == 1 else file.path)


def _joined(parts: list[Records], tables: list[Table]) -> Records:
    """The records of a workbook's sheets, which must not cover the same sex and year."""
    owners: dict[tuple[str, int], str] = {}
    dropped: dict[str, float] = {}
    for part, table in zip(parts, tables, strict=True):
        for sex, year in part.rows[["sex", "year"]].drop_duplicates().itertuples(index=False):
            if owners.setdefault((sex, year), table.where) != table.where:
                raise OldestError(
                    f"has {sex} deaths of {year}, and so has {owners[sex, year]}",
                    where=table.where,
                    remedy="Say which to read with `sheet`, such as {male: Table 4, female: Table 5}.",
                )
        for reason, count in part.dropped.items():
            dropped[reason] = dropped.get(reason, 0) + count
    rows = pd.concat([part.rows for part in parts], ignore_index=True)
    warnings = [warning for part in parts for warning in part.warnings]
    return Records(parts[0].layout, rows, dropped, warnings, any(part.simulated for part in parts))
