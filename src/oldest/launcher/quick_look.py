"""What `oldest table` and `oldest living` share: the library calls that the workflow makes, and their account."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from oldest.datasets import ledger_in, spans, warnings_of
from oldest.deaths.cohorts import assemble_cohorts
from oldest.deaths.read import read_deaths
from oldest.errors import OldestError
from oldest.exporting.briefing import briefing
from oldest.exporting.plain_text import counted, numbered, wrapped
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

_AGES = {"last_birthday": "age last birthday", "end_of_year": "age as year of death less year of birth"}
_PRINTED_NOTES = ("counts_from_deaths", "count_break", "cohorts_not_seen", "misreported_ages")


class QuickLook:
    """`values` are a population's in a study."""

    def __init__(self, values: dict[str, Any], official: xr.Dataset | None, csv: str | None) -> None:
        self.population, self._csv = Population.checked(values), csv
        population, files = self.population, self.population.death_files()
        inputs = [(file, "deaths") for file in files] + [
            (each, "official counts") for each in [population.official] if each
        ]
        for file, what in inputs:
            if csv and Path(csv).exists() and Path(file.path).exists() and Path(csv).samefile(file.path):
                raise OldestError(
                    f"is the file of {what}, and was left as it is", where=csv, remedy="Give `--csv` another."
                )
        if csv and csv.lower().endswith((".xlsx", ".xls", ".xml")):
            raise OldestError(
                "would hold CSV", where=csv, remedy="End its name in .csv. `oldest run` writes the other kinds."
            )
        triangles = read_deaths(files, open_age=population.open_age)
        self._cohorts = cohorts = assemble_cohorts(triangles, **population.plain(CohortSettings))
        self.exposure = infer_exposure(cohorts, official=official, **population.plain(ExposureSettings))
        self._official = official

    def begin(self) -> None:
        """Check the data, and say how they were read."""
        settings = self.population.plain(TableSettings)
        self._quality = check_quality(self._cohorts, self.exposure, self._official, **settings)
        print(*map(wrapped, _understood(self._cohorts, self.exposure)), sep="\n")

    def end(self, result: xr.Dataset, export: Callable[[xr.Dataset, str], None]) -> None:
        serious, notes = briefing([*warnings_of(result), *warnings_of(self._quality)])
        print("\n" + wrapped(f"{counted(len(serious), 'serious warning').capitalize()}. {in_brief(self._quality)}"))
        if serious:
            print(numbered(map(keys_as_flags, serious)))
        for each in notes:
            if each.kind in _PRINTED_NOTES:
                print(wrapped(keys_as_flags(each)))
        if others := sum(each.kind not in _PRINTED_NOTES for each in notes):
            print(f"The full report also has {counted(others, 'note')}.")
        if csv := self._csv:
            try:
                export(result, csv)
            except WriteError:
                raise
            except (OSError, ValueError) as error:
                raise OldestError(f"cannot be written ({getattr(error, 'strerror', error)})", where=csv) from None
            print(f"Wrote {csv}.")


def _understood(cohorts: xr.Dataset, exposure: xr.Dataset) -> list[str]:
    ledger, lines = ledger_in(exposure.attrs), []
    for file in ledger["files"]:
        aside = "; ".join(f"{entry['reason']} ({entry['count']:,})" for entry in file["set_aside"])
        used = f"Read {file['file']}: {file['used']:,} of {file['lines']:,} lines used."
        lines.append(" ".join([used, *([f"Set aside: {aside}."] if aside else []), *file["read_as"]]))
    ages = " and ".join(_AGES[basis] for basis in cohorts.attrs["age_basis"].split(" and "))
    deaths = cohorts["deaths"].sel(age=slice(FIRST_AGE, None)).sum(["year", "age"])
    counts = " and ".join(f"{float(each):,.0f} {each['sex'].item()}" for each in deaths)
    years = spans(range(int(cohorts["year"][0]), int(cohorts["year"][-1]) + 2))
    return [*lines, f"Layout: {cohorts.attrs['layout']}; {ages}. Used {counts} deaths at {FIRST_AGE}+ in {years}."]
