"""`oldest table`: a population's model table on the screen, by the library calls that the workflow makes."""

from pathlib import Path
from typing import Any

import xarray as xr

from oldest.datasets import ledger_in, spans, warnings_of
from oldest.deaths.cohorts import assemble_cohorts
from oldest.deaths.read import read_deaths
from oldest.errors import OldestError
from oldest.exporting.briefing import briefing
from oldest.exporting.export import export_population_rows
from oldest.exporting.plain_text import aligned, counted, numbered, wrapped
from oldest.exposure.infer import infer_exposure
from oldest.files import WriteError
from oldest.launcher.flags import keys_as_flags
from oldest.quality.in_brief import in_brief
from oldest.quality.verdict import check_quality
from oldest.settings.base import FIRST_AGE
from oldest.settings.tables.cohorts import CohortSettings
from oldest.settings.tables.exposure import ExposureSettings
from oldest.settings.tables.final import TableSettings
from oldest.settings.tables.population import Population
from oldest.tables.final import build_table
from oldest.tables.headline import headline, legend, with_interval

_AGES = {"last_birthday": "age last birthday", "end_of_year": "age as year of death less year of birth"}


def print_table(values: dict[str, Any], csv: str | None) -> None:
    """`values` are a population's in a study."""
    population = Population.checked(values)
    files = population.death_files()
    if csv and any(Path(csv).exists() and Path(file.path).exists() and Path(csv).samefile(file.path) for file in files):
        raise OldestError("is the file of deaths, and was left as it is", where=csv, remedy="Give `--csv` another.")
    if csv and csv.lower().endswith((".xlsx", ".xls", ".xml")):
        raise OldestError(
            "would hold CSV", where=csv, remedy="End its name in .csv. `oldest run` writes the other kinds."
        )
    triangles = read_deaths(files, open_age=population.open_age)
    cohorts = assemble_cohorts(triangles, **population.plain(CohortSettings))
    exposure = infer_exposure(cohorts, **population.plain(ExposureSettings))
    table = build_table(exposure, **population.plain(TableSettings))
    quality = check_quality(cohorts, exposure, **population.plain(TableSettings))
    serious, notes = briefing([*warnings_of(table), *warnings_of(quality)])

    print(*map(wrapped, _understood(cohorts)), sep="\n")
    print(f"\nThe table for {table.attrs['table_year']}" + " (SIMULATED DATA)" * bool(table.attrs["simulated"]))
    values_at_95 = [row for row in headline(table) if row[0] in ("e95", "a95")]
    print(aligned([*_rows(table), *(_spread(row) for row in values_at_95)]), wrapped(legend(table), "  "), sep="\n")
    print("\n" + wrapped(f"{counted(len(serious), 'serious warning').capitalize()}. {in_brief(quality)}"))
    if serious:
        print(numbered(map(keys_as_flags, serious)))
    if notes:
        print(f"The full report also has {counted(len(notes), 'note')}.")
    if csv:
        try:
            export_population_rows(table, csv)
        except WriteError:
            raise
        except (OSError, ValueError) as error:
            raise OldestError(f"cannot be written ({getattr(error, 'strerror', error)})", where=csv) from None
        print(f"Wrote {csv}.")


def _understood(cohorts: xr.Dataset) -> list[str]:
    ledger, lines = ledger_in(cohorts.attrs), []
    for file in ledger["files"]:
        aside = "; ".join(f"{entry['reason']} ({entry['count']:,})" for entry in file["set_aside"])
        used = f"Read {file['file']}: {file['used']:,} of {file['lines']:,} lines used."
        lines.append(" ".join([used, *([f"Set aside: {aside}."] if aside else []), *file["read_as"]]))
    ages = " and ".join(_AGES[basis] for basis in cohorts.attrs["age_basis"].split(" and "))
    deaths = cohorts["deaths"].sel(age=slice(FIRST_AGE, None)).sum(["year", "age"])
    counts = " and ".join(f"{float(each):,.0f} {each['sex'].item()}" for each in deaths)
    years = spans(range(int(cohorts["year"][0]), int(cohorts["year"][-1]) + 2))
    return [*lines, f"Layout: {cohorts.attrs['layout']}; {ages}. Used {counts} deaths at {FIRST_AGE}+ in {years}."]


def _rows(table: xr.Dataset) -> list[list[str]]:
    sexes = [table[["q", "q_low", "q_high", "basis"]].sel(sex=sex) for sex in table["sex"].to_numpy()]
    rows = [["Age", *(text for one in sexes for text in (f"{one['sex'].item().capitalize()}s: q", "Basis"))]]
    for age in table["age"].to_numpy():
        cells = [one.sel(age=age) for one in sexes]
        rows.append([str(age), *(text for at in cells for text in (with_interval(at, "q", 4), at["basis"].item()))])
    return rows


def _spread(row: list[str]) -> list[str]:
    """With an empty cell under each Basis."""
    return [row[0], *(text for cell in row[1:] for text in (cell, ""))]
