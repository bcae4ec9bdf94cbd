"""A population's final table: by Howard's revised method (his section 5.2), or from the mortality model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from oldest.basis.interest import Curve
from oldest.basis.table_errors import errors_of, packed_errors
from oldest.basis.values import TABLE_VALUES, annuity_immediate, project, value_variables
from oldest.datasets import attributes, interval, source_of, spans, variable
from oldest.errors import OldestError
from oldest.exposure.age_verdict import basis_by_ages
from oldest.graduation.rates import rates_by_age
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.settings.base import FIRST_AGE, for_sex
from oldest.settings.keywords import takes_settings
from oldest.settings.tables.final import TableSettings
from oldest.tables.howard_scale import estimate_improvement
from oldest.tables.howard_table import BY_HAND, Made, Recipe
from oldest.tables.judgments import (
    BASES,
    TABLE_AGES,
    TRACE_MODELLED,
    basis_of,
    choose_extend_from,
    future_scale,
    past_scale,
)
from oldest.tables.model_table import model_table

_FEW_DEATHS = 100
_COVERS = ", for error in the survivors and chance in the deaths alone: not an interval for the year's real rate"


@dataclass(frozen=True)
class _OneSex:
    made: Made
    basis: list[str]
    extend_from: int
    extend_reason: str
    warnings: list[Notice]


@takes_settings(TableSettings)
def build_table(
    exposure: xr.Dataset,
    improvement: xr.Dataset | None = None,
    *,
    peers: Sequence[xr.Dataset] = (),
    draws: bool = True,
    **settings: object,
) -> xr.Dataset:
    """Build a population's mortality table, from age 95 or `from_age` to 115.

    With `table_method="model"`, it is the model's table, which has intervals and a forecast. That needs an exposure by
    `"age_period_cohort"`. The default is Howard's recipe.

    Parameters
    ----------
    exposure : xarray.Dataset
        From `infer_exposure`.
    improvement : xarray.Dataset, optional
        From `estimate_improvement`, if you have it already. Only Howard's recipe uses it.
    peers : list of xarray.Dataset, optional
        The exposures of similar populations, whose trend and shocks inform the model's table.
    draws : bool, default True
        Whether the table gets intervals.

    Returns
    -------
    xarray.Dataset
        `q`, `life_expectancy` and `annuity` by sex and age. The model's table adds their 90% intervals, as `_low` and
        `_high`, and `forecast(sex, year, age)`. Use `to_frame` for its rows.

    Examples
    --------
    >>> cohorts = oldest.assemble_cohorts(oldest.read_deaths("example:deaths"), years=(1990, 2019))
    >>> exposure = oldest.infer_exposure(cohorts, "age_period_cohort")
    >>> table = oldest.build_table(exposure, table_method="model")
    >>> oldest.summary(table).head(2).round(3)
    SIMULATED DATA figure    lives  estimate    low   high  interval
    0                 q95  Females     0.211  0.197  0.226       0.9
    1                 q95    Males     0.267  0.250  0.285       0.9
    """
    chosen = TableSettings.checked(settings)
    if chosen.table_method == "model":
        return model_table(exposure, chosen, peers, draws=draws)
    if peers:
        raise OldestError("Howard's recipe has no use for `peers`", remedy='Give `table_method="model"`.')
    improvement = estimate_improvement(exposure) if improvement is None else improvement
    recipe = Recipe.of(exposure, chosen)
    years, last_year, table_year = recipe.averaged_years, recipe.last_year, recipe.table_year
    rates = rates_by_age(exposure.isel(year=recipe.averaged), chosen)
    sexes = [str(sex) for sex in exposure["sex"].to_numpy()]
    parts = [
        _one_sex(sex, recipe, exposure.sel(sex=sex), rates.sel(sex=sex), scale)
        for sex, scale in zip(sexes, improvement["improvement"].to_numpy(), strict=True)
    ]
    q = np.array([part.made.q for part in parts])
    past = np.array([past_scale(part.made.past) for part in parts])
    future = np.broadcast_to(future_scale(chosen.future_improvement), q.shape)
    # A table for a year within the data follows the past scale until the data end.
    ahead = np.arange(len(TABLE_AGES))
    in_data = np.minimum(ahead, max(last_year - table_year, 0))
    cohort_q = project(q, past, in_data) * project(np.ones_like(q), future, ahead - in_data)

    warnings = [warning for part in parts for warning in part.warnings]
    if len(sexes) == 2 and (crossed := q[0] > q[1]).any():
        warnings.append(
            serious(
                "sexes_cross", f"In the table, female rates are above male rates at ages {spans(TABLE_AGES[crossed])}."
            )
        )
    attrs = attributes(rates.attrs, settings=chosen.plain() | {"table_year": table_year}, warnings=warnings)
    attrs |= {"table_year": table_year, "interest": chosen.interest, "average_years": spans(years)}
    dims, evidence = "sex age", rates.reindex(age=TABLE_AGES)
    table = xr.Dataset(
        {
            "q": variable(dims, q, f"q in {table_year}"),
            "improvement": variable(dims, future, "yearly improvement in q after the data end"),
            "basis": variable(dims, basis_by_ages([part.basis for part in parts], exposure, years.mean() + 1), BASES),
            **value_variables(cohort_q, Curve.level(chosen.interest), TABLE_VALUES, table_year),
            "average": variable(
                dims, [part.made.average for part in parts], "q of the years averaged, graduated, extended"
            ),
            "graduated": evidence["q"],
            **{name: evidence[name] for name in ("raw", "raw_sd", "deaths", "exposure", "modelled")},
            "past_improvement": variable(dims, past, "yearly improvement in q during the years averaged"),
            "centre_year": variable(
                "sex", [part.made.centre for part in parts], "the year for which the average stands"
            ),
            "extend_from": variable("sex", [part.extend_from for part in parts], "last graduated age"),
            "extend_reason": variable("sex", [part.extend_reason for part in parts], "why that age was chosen"),
            "past_zero_at": variable(
                "sex", [part.made.past.zero_at for part in parts], "age where past improvement ends"
            ),
            "past_reason": variable(
                "sex", [part.made.past_reason for part in parts], "reason for the past improvement"
            ),
        },
        coords={"sex": sexes, "age": TABLE_AGES},
        attrs=attrs,
    )
    if draws and "survivor_draws" in exposure:
        drawn = recipe.under_survivor_draws(exposure, [part.extend_from for part in parts], resample_deaths=True)
        for name, values in (("q", drawn), ("annuity", annuity_immediate(drawn, chosen.interest))):
            table.update(interval(name, dims, values, name, _COVERS))
        table.update(packed_errors(errors_of(drawn, q), tuple(sexes), TABLE_AGES))
    return table


def _one_sex(sex: str, recipe: Recipe, exposure: xr.Dataset, rates: xr.Dataset, improvement: Floats) -> _OneSex:
    years, age = recipe.averaged_years, for_sex(recipe.settings.extend_from, sex)
    extend_from, extend_reason = choose_extend_from(rates) if age is None else (age, BY_HAND)
    made = recipe.follow(sex, exposure["deaths"].to_numpy(), exposure["exposure"].to_numpy(), extend_from, improvement)
    q, join, deaths = made.q, extend_from - FIRST_AGE, rates["deaths"].to_numpy()
    if (certain := made.average[:-1] >= 1).any():
        raise OldestError(
            f"the {sex} rates reach 1 at age {TABLE_AGES[:-1][certain][0]}, from {made.average[join]:.3f} at "
            f"{extend_from}",
            where=source_of(exposure),
            remedy="Lower `extend_from` or `step`.",
        )

    share = rates["modelled"].to_numpy()[: join + 1]
    modelled = share > TRACE_MODELLED
    warnings = []
    if modelled.any():
        warnings.append(
            note(
                "grouped_ages",
                f"The {sex} table at ages {spans(TABLE_AGES[: join + 1][modelled])} rests on deaths of which up to "
                f"{share.max():.0%} were spread from a group of ages, not recorded at those ages.",
            )
        )
    if deaths[join] < _FEW_DEATHS:
        warnings.append(
            serious(
                "few_deaths",
                f"The {sex} table is extended from age {extend_from}, where only {deaths[join]:,.0f} died in "
                f"{spans(years)}. The graduated rate there has a standard deviation of "
                f"{float(rates['q_sd'][join]):.3f}, which carries to every older age.",
            )
        )
    if (falling := np.diff(q) < 0).any():
        warnings.append(
            serious("falling_rates", f"The {sex} table falls with age at {spans(TABLE_AGES[1:][falling])}.")
        )
    return _OneSex(made, basis_of(share), extend_from, extend_reason, warnings)
