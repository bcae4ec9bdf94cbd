"""The expectations of life that accounts disclose: from 65, for those who are now 65 and now 45."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.stored import for_year
from oldest.basis.values import half_yearly_survival
from oldest.datasets import attributes, interval, source_of, variable
from oldest.errors import OldestError
from oldest.experience.kinds import DEFERRED, PENSIONER
from oldest.numerics.arrays import Floats, batches
from oldest.numerics.hazard import hazard_from_q
from oldest.numerics.seeds import generator
from oldest.schemes.assumptions import AGES, TABLES, Mortality
from oldest.schemes.errors import of_scale, of_table, table_draws
from oldest.schemes.pensions import assumptions_of
from oldest.settings.base import SEXES
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.benefits import PensionBasis

AGE = 65
_AGES_NOW = {65: PENSIONER, 45: DEFERRED}  # with the kind of member whose table each has
_DRAWS, _AT_ONCE = 1000, 200


_OF_THE_PENSIONS = ("interest", "payments", "increases", "guarantee", "spouse", "retirement_age", "revaluation")


@takes_settings(PensionBasis, without=_OF_THE_PENSIONS)
def life_expectancy_at_65(table: xr.Dataset, valuation_year: int | None = None, **settings: Any) -> xr.Dataset:
    """Give the expectations of life at 65 that a scheme's accounts disclose.

    They are complete cohort values, for those who are now 65 and for those who are now 45.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    valuation_year : int, optional
        The year in which the lives are 65 and 45. The default is the table's own year.

    Returns
    -------
    xarray.Dataset
        `life_expectancy(sex, age_now)`. It has a 90% interval, as `_low` and `_high`, where the table or the scale has
        draws.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> years = oldest.life_expectancy_at_65(table, valuation_year=2020, improvement=0.01)
    >>> round(float(years["life_expectancy"].sel(sex="female", age_now=45)), 1)
    27.0
    """
    assumed = assumptions_of(table, settings.pop("interest", 0), settings | {"valuation_year": valuation_year})
    mortality = assumed.mortality(for_year(table, assumed.chosen.table_year))
    found, basis = expectations([mortality]).isel(group=0), mortality.bases["members"]
    if found["life_expectancy"].isnull().all():
        raise OldestError(f"has no rates at age {AGE}", where=source_of(table) or "the table")
    attrs = basis.provenance(
        warnings=[*assumed.warnings, *basis.notices(basis.lifetime(mortality.year, min(_AGES_NOW)))]
    )
    return found.sel(sex=list(basis.sexes)).assign_attrs(
        attrs, **{"valuation_year": mortality.year} if mortality.year else {}
    )


def expectations(groups: Iterable[Mortality]) -> xr.Dataset:
    """The expectations of life by (group, sex, age_now). They are NaN where a table lacks that sex or age 65."""
    made: dict[tuple[object, ...], Floats] = {}
    found = [[_expectations(each, now, kind, made) for now, kind in _AGES_NOW.items()] for each in groups]
    dims, meaning = "group sex age_now", f"complete cohort expectation of life at {AGE}"
    values = np.array(found).transpose(2, 0, 3, 1)
    variables = {"life_expectancy": variable(dims, values[0], meaning)}
    if np.nan_to_num(np.ptp(values, axis=0)).any():
        variables |= interval("life_expectancy", dims, values[1:], meaning)
    return xr.Dataset(variables, {"sex": list(SEXES), "age_now": list(_AGES_NOW)}, attributes())


def _expectations(mortality: Mortality, now: int, kind: int, made: dict[tuple[object, ...], Floats]) -> Floats:
    """The expectation of life by (draw, sex), with the best estimate first.

    `made` caches the scale's errors, which groups share.
    """
    table, ages = mortality.table_of[kind], np.arange(AGE, AGES)
    basis, years = mortality.bases[TABLES[table]], ages - now
    hazard = hazard_from_q(mortality.rates()[table][:, years, ages])
    errors = np.zeros((_DRAWS + 1, *hazard.shape))
    if basis.scale and basis.scale.draws:
        if (key := (table, now, basis.origin, basis.sexes)) not in made:
            drawn = (of_scale(basis, mortality.years[years], draws) for draws in batches(_DRAWS, _AT_ONCE))
            made[key] = np.concatenate([each[..., ages - AGE, ages] for each in drawn if each is not None])
        errors[1:] += made[key]
    if (own := table_draws(basis, np.arange(_DRAWS))) is not None:
        errors[1:] += own[:, :, 0, ages]
    if (own := of_table(basis, basis.graduation_errors)) is not None:
        normal = generator(0, "graduation").standard_normal((_DRAWS // 2, len(own)))
        errors[1:] += np.tensordot(np.concatenate([normal, -normal]), own[:, :, 0, ages], 1)
    return np.asarray(half_yearly_survival(hazard * np.exp(errors))[..., 2::2].sum(axis=-1) + 0.5)
