"""A population's table from the mortality model: the underlying level, its forecast, and intervals for both."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from oldest.basis.interest import Curve
from oldest.basis.table_errors import errors_of, packed_errors
from oldest.basis.values import TABLE_VALUES, life_expectancy, value_variables
from oldest.datasets import Variable, attributes, interval, only_sources, source_of, spans, variable
from oldest.errors import OldestError
from oldest.exposure.age_period_cohort import unsettled
from oldest.exposure.age_verdict import basis_by_ages
from oldest.exposure.count_verdict import on_younger_counts
from oldest.exposure.model_deaths import PARENT, from_store
from oldest.graduation.rates import rates_by_age
from oldest.mortality_model.constants import OLDEST
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints, ratio
from oldest.settings.base import FIRST_AGE, LAST_AGE
from oldest.settings.tables.final import TableSettings
from oldest.settings.tables.graduation import GraduationSettings
from oldest.tables.judgments import BASES, TABLE_AGES, basis_of
from oldest.tables.model_levels import yearly_levels
from oldest.tables.model_rates import ModelRates
from oldest.tables.younger_ages import first_age, raw_below_95

_FURTHEST = 50  # the most years from the end of the data to `table_year`
_SCALE_YEARS = 10  # the years of the forecast that `improvement` averages
_SHOWN_YEARS = 5  # the years of birthdays whose raw rates are shown beside the table
_FEW_DEATHS = 100
_SURE = 0.95  # the share of draws in which the sexes must cross, for that to be serious
_AMPLE_YEARS, _OLDEST_ALONE = 20, 90
_BY_AGE, _BY_YEAR = "sex age", "sex year age"


def model_rates(
    exposure: xr.Dataset, settings: TableSettings, peers: Sequence[xr.Dataset] = ()
) -> tuple[ModelRates, int]:
    """The model's rates, until the cohorts of `table_year` die out; and that year's index among their years."""
    settings = settings.model_copy(update={"from_age": first_age(exposure, settings.from_age)[0]})
    data = from_store(exposure, settings.from_age - 1)
    years = data.years
    year = settings.table_year or int(years[-1])
    if not years[0] <= year <= years[-1] + _FURTHEST:
        raise OldestError(
            f"{year} is outside {years[0]}-{years[-1] + _FURTHEST}, the years that the model reaches",
            where="table_year",
            remedy="Choose one of those." + " For an earlier table, end `years` earlier." * int(year < years[0]),
        )
    try:
        rates = ModelRates(data, max(year - int(years[-1]), 0) + LAST_AGE - settings.from_age, settings, peers)
    except OldestError as error:
        raise OldestError(error.cause, where=error.where or source_of(exposure), remedy=error.remedy) from None
    return rates, year - int(years[0])


def model_table(
    exposure: xr.Dataset, settings: TableSettings, peers: Sequence[xr.Dataset] = (), *, draws: bool = True
) -> xr.Dataset:
    rates, at = model_rates(exposure, settings, peers)
    year, last, q = int(rates.years[at]), rates.last, rates.q
    sexes, since = tuple(str(sex) for sex in exposure["sex"].to_numpy()), min(at, last - 1)
    drawn, in_table, ahead = rates.draws(since) if draws else None, at - since, last - since
    levels, warnings = yearly_levels(rates, at, settings)
    meanings = {
        "q": (_BY_AGE, f"underlying q in {year}, without temporary shocks (its interval allows for a usual one)"),
        "forecast": (_BY_YEAR, "q for the birthday in this year"),
        "future_scale": (_BY_YEAR, "improvement in q from the year before"),
        "improvement": (_BY_AGE, f"yearly improvement in q, over the {_SCALE_YEARS} years after the data"),
    }

    def figures(usual: Floats, underlying: Floats) -> tuple[Floats, ...]:
        """The figures in the order of `meanings`, from rates that start at the index `since`."""
        scales = _yearly(underlying[..., ahead - 1 :, :]), _steady(underlying[..., ahead:, :])
        return usual[..., in_table, :], usual[..., ahead:, :], *scales

    best = figures(q[:, since:], q[:, since:])
    variables = {
        name: variable(dims, each, text) for (name, (dims, text)), each in zip(meanings.items(), best, strict=True)
    }
    onwards = [drawn.usual[:, :, in_table:]] if drawn else []
    variables |= value_variables(q[:, at:], Curve.level(settings.interest), TABLE_VALUES, year, onwards)
    if drawn:
        for (name, (dims, text)), each in zip(meanings.items(), figures(drawn.usual, drawn.underlying), strict=True):
            variables |= interval(name, dims, each, text)
        futures = drawn.actual[:, :, ahead:].astype(np.float32)
        variables["forecast_draws"] = variable(
            f"draw {_BY_YEAR}", futures, "equally likely futures of q, with yearly shocks"
        )
        variables |= packed_errors(errors_of(drawn.usual[:, :, in_table], q[:, at]), sexes, rates.ages)

    variables |= _as_it_happened(rates, min(at, last))

    used = exposure.sel(year=rates.years[:last])
    recent = used.isel(year=slice(-_SHOWN_YEARS, None))
    evidence = rates_by_age(recent, GraduationSettings()).reindex(age=TABLE_AGES)
    variables |= {
        name: variable(_BY_AGE, np.hstack([younger, evidence[name]]), evidence[name].attrs["long_name"])
        for name, younger in raw_below_95(rates, _SHOWN_YEARS).items()
    }
    basis, on_basis = _basis(used)
    basis = [["observed"] * (len(rates.ages) - len(row)) + row for row in basis]
    warnings += first_age(exposure, settings.from_age)[1]
    if rates.data.ages[0] < (below := int(exposure["model_age"][0])):
        warnings += on_younger_counts(rates.fit, below) + unsettled(rates.fit)
    variables["basis"] = variable(_BY_AGE, basis_by_ages(basis, exposure, year), BASES)
    if rates.data.age_errors:
        recorded = ModelRates(rates.data.as_recorded(), max(at - last, 0), settings, peers).q[:, at]
        variables["q_recorded"] = variable(_BY_AGE, recorded, f"q in {year}, had the ages been taken as recorded")
    warnings += [
        *on_basis,
        *_short_and_old(rates),
        *_crossing(rates.ages, q[:, at], drawn.underlying[:, :, in_table] if drawn else None),
    ]
    if settings.plain(GraduationSettings) != GraduationSettings().plain():
        text = "`order` and `smoothness` graduate the rates shown as evidence, and do not change a model table."
        warnings.append(note("setting_without_effect", text))

    calendar = rates.data
    sources = [only_sources(peer.attrs) for peer in peers]
    attrs = attributes(exposure.attrs, *sources, settings=settings.plain() | {"table_year": year}, warnings=warnings)
    attrs |= {
        "table_year": year,
        "actual_year": int(rates.years[min(at, last)]),
        "interest": settings.interest,
        "table_method": "model",
        "model_years": spans(calendar.years),
        "model_ages": f"{calendar.ages[0]}-{OLDEST}",
        "peers": len(peers),
        "counts_used": int(rates.fit.evidence.counts is not None),
        "raw_years": spans(recent["year"].to_numpy()),
    }
    if rates.fit.parent:
        attrs["parent_correlation"] = rates.fit.taken("trend")
    coords = {"sex": list(sexes), "age": rates.ages, "year": rates.years[last:]}
    return xr.Dataset(variables | levels, coords=coords, attrs=attrs)


def _as_it_happened(rates: ModelRates, place: int) -> dict[str, Variable]:
    q, when = rates.actual(place), f"in {rates.years[place]} as it happened: fitted, with that year's shocks"
    return {
        "q_actual": variable(_BY_AGE, q, f"q {when}"),
        "life_expectancy_actual": variable(_BY_AGE, life_expectancy(q), f"complete expectation of life {when}"),
    }


def _yearly(q: Floats) -> Floats:
    return 1 - q[..., 1:, :] / q[..., :-1, :]


def _steady(q: Floats) -> Floats:
    return np.asarray(1 - (q[..., _SCALE_YEARS, :] / q[..., 0, :]) ** (1 / _SCALE_YEARS))


def _basis(used: xr.Dataset) -> tuple[list[list[str]], list[Notice]]:
    """Label each age's basis.

    The last ten years decide whether an age is modelled, and all years whether it is extended.
    """
    rows, warnings = [], []
    for sex in used["sex"].to_numpy():
        deaths, modelled = (used[name].sel(sex=sex).to_numpy()[:, :-1] for name in ("deaths", "modelled"))
        carried = max(int(np.cumprod(deaths.sum(axis=0) >= _FEW_DEATHS).sum()), 1)
        share = ratio(modelled[-10:].sum(axis=0), deaths[-10:].sum(axis=0), 0.0)[:carried]
        rows.append(basis_of(share))
        if len(grouped := [age for age, each in zip(TABLE_AGES, rows[-1], strict=True) if "modelled" in each]):
            # If even the deaths at 95 were mostly spread from a group, the table's whole level depends on that
            # spreading.
            warnings.append(
                (serious if share[0] > 0.5 else note)(
                    "grouped_ages",
                    f"The {sex} table at ages {spans(grouped)} rests on deaths of which up to {share.max():.0%} were "
                    "spread from a group of ages, not recorded at those ages.",
                )
            )
        if FIRST_AGE + carried <= 100:
            level, support = (note, "its parent") if PARENT in used else (serious, "Howard's fixed steps in q")
            warnings.append(
                level(
                    "few_deaths",
                    f"Under {_FEW_DEATHS} {sex}s died at age {FIRST_AGE + carried} in the years modelled, so from "
                    f"there the table rests mostly on younger ages and {support}. See its intervals.",
                )
            )
    return rows, warnings


def _short_and_old(rates: ModelRates) -> list[Notice]:
    years, ages = rates.data.years, rates.data.ages
    if len(years) >= _AMPLE_YEARS or ages[0] < _OLDEST_ALONE:
        return []
    text = (
        f"The deaths start at age {ages[0]} and cover only {spans(years)}, so they can hardly separate a trend in "
        "mortality from a trend in the cohorts' sizes. The table relies on a typical nation's improvement, and its "
        "rates are too low if mortality was rising. Give younger ages or more years, or rely on the table's intervals."
    )
    return [serious("few_data", text)]


def _crossing(ages: Ints, q: Floats, draws: Floats | None) -> list[Notice]:
    if len(q) < 2 or not (crossed := q[0] > q[1]).any():
        return []
    sure = draws is None or ((draws[:, 0] > draws[:, 1]).mean(axis=0) > _SURE).any()
    text = f"In the table, female rates are above male rates at ages {spans(ages[crossed])}"
    return [serious("sexes_cross", f"{text}.") if sure else note("sexes_cross", f"{text}, by less than their error.")]
