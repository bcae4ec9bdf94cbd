"""What `oldest table` and `oldest living` share: the workflow's own library calls, and the closing summary."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from oldest.datasets import spans, warnings_of
from oldest.deaths.cohorts import assemble_cohorts
from oldest.deaths.read import read_deaths
from oldest.exporting.plain_text import counted
from oldest.exposure.infer import infer_exposure
from oldest.launcher.quick_ending import print_ledger, print_warnings, require_csv, write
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
    """A population's exposure and checks. `values` are its settings, as a study would give them.

    The data are checked here, so that no error can come after an answer has been printed.
    """

    def __init__(self, values: dict[str, Any], official: xr.Dataset | None, csv: str | None) -> None:
        self.population = population = Population.checked(values)
        self._csv = csv
        require_csv(csv, population)
        triangles = read_deaths(population.death_files(), open_age=population.open_age)
        self._cohorts = cohorts = assemble_cohorts(triangles, **population.plain(CohortSettings))
        self.exposure = infer_exposure(cohorts, official=official, **population.plain(ExposureSettings))
        self._quality = check_quality(cohorts, self.exposure, official, **population.plain(TableSettings))

    def end(self, result: xr.Dataset, export: Callable[[xr.Dataset, str], None]) -> None:
        warnings = [*warnings_of(result), *warnings_of(self._quality)]
        if others := print_warnings(warnings, lambda note: note.kind in _PRINTED_NOTES, in_brief(self._quality)):
            print(f"The full report also has {counted(others, 'note')}.")
        write(partial(export, result), self._csv)
        print_ledger(self.exposure, _deaths_used(self._cohorts))


def _deaths_used(cohorts: xr.Dataset) -> str:
    ages = " and ".join(_AGES[basis] for basis in cohorts.attrs["age_basis"].split(" and "))
    deaths = cohorts["deaths"].sel(age=slice(FIRST_AGE, None)).sum(["year", "age"])
    counts = " and ".join(f"{float(each):,.0f} {each['sex'].item()}" for each in deaths)
    years = spans(range(int(cohorts["year"][0]), int(cohorts["year"][-1]) + 2))
    return (
        f"Layout: {cohorts.attrs['layout']}; {ages}. Used {counts} deaths at {FIRST_AGE}+ in {years}. That count is "
        "for whole years of age, so it leaves out about half of the deaths in the first and last years."
    )
