"""A final table carried forward by a scale, with intervals for its rates, expectations of life and annuities."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from oldest.datasets import Variable, attributes, settings_of, source_of, spans, variable
from oldest.errors import OldestError, suggest
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats, Ints
from oldest.numerics.life_table import (
    annuity_immediate,
    cohort_annuity_immediate,
    hazard_from_q,
    life_expectancy,
    q_from_hazard,
)
from oldest.projection.cohort_model.paths import by_calendar_year, fitted_ages, from_year, years_of
from oldest.projection.each_sex import each_sex
from oldest.projection.factors import best_log_factors, bounds, path_log_factors
from oldest.projection.fixed_scales import fixed_factors
from oldest.projection.insured.smoker_scale import scale_for_group
from oldest.settings.projection.insured import GROUPS
from oldest.settings.projection.lee_carter import PATH_YEARS
from oldest.settings.projection.projected_table import SCALE_TITLES, TableProjectionSettings

_FAN = (0.1, 0.25, 0.5, 0.75, 0.9)
_PATHS_AT_ONCE = 100
_SLIGHT = 0.01  # of male q: tables that meet at the top cross by less, at no cost to any value


def project_table(table: xr.Dataset, scale: xr.Dataset | str, **settings: object) -> xr.Dataset:
    """`q(sex, year, age)` and values, from a table's `q(sex, age)`. Keywords: `TableProjectionSettings`.

    `scale` is a fitted scale, or "aa", "vbt_2001" or "cmi_92". Its terms count from the table's own year; ours is
    taken up at that calendar year.
    """
    given = TableProjectionSettings.checked(settings)
    where, stated = source_of(table), table.attrs.get("table_year")
    if "q" not in table or set(table["q"].dims) != {"sex", "age"} or not ((table["q"] >= 0) & (table["q"] <= 1)).all():
        raise OldestError("has no q by sex and age, from 0 to 1, to project", where=where)
    if (np.diff(table["age"]) != 1).any():
        raise OldestError("needs every age, in order", where=where)
    if stated and given.table_year and stated != given.table_year:
        raise OldestError(
            f"is a table for {stated}, not {given.table_year}", where=where, remedy="Remove `table_year`."
        )
    year, interest = (
        stated or given.table_year,
        table.attrs.get("interest") if given.interest is None else given.interest,
    )
    for name, value in (("table_year", year), ("interest", interest)):
        if value is None:
            raise OldestError(f"the table does not give its `{name}`", where=where, remedy="Give it beside the table.")
    chosen = TableProjectionSettings.checked(
        given.plain() | {"table_year": year, "valuation_year": given.valuation_year or year, "interest": interest}
    )
    wait, latest = int((chosen.valuation_year or 0) - (year or 0)), PATH_YEARS - table.sizes["age"] - 1
    if not 0 <= wait <= latest:
        raise OldestError(f"must be from the table's year, {year}, to {latest} years later", where="valuation_year")
    if not isinstance(scale, str) and (absent := set(table["sex"].to_numpy()) - set(scale["sex"].to_numpy())):
        raise OldestError(f"has {absent.pop()} rates, and the scale has none for that sex", where=where)

    name = scale if isinstance(scale, str) else scale.attrs["scale"]
    scale = scale if isinstance(scale, str) else from_year(fitted_ages(scale), int(year or 0))
    projected = each_sex(table[["q"]], lambda one: _one_sex(one, scale, chosen, wait))
    parents = [table.attrs | {"settings": "{}"}, *([] if isinstance(scale, str) else [scale.attrs])]
    own = chosen.plain() | {"table": settings_of(table)}
    warnings = [] if isinstance(scale, str) else _warnings(table, scale, chosen)
    warnings += _crossing(projected, SCALE_TITLES[name])
    projected.attrs = attributes(*parents, settings=own, warnings=warnings) | {"scale": name}
    return projected.assign_attrs({key: own[key] for key in ("table_year", "valuation_year", "interest", "interval")})


def chosen_table(result: xr.Dataset, ending: str | None = None, group: str | None = None) -> xr.Dataset:
    """One table from a scheme's comparison of endings. A population's table is returned as it is."""
    if "ending" not in result.dims:
        return result
    groups = result["group"].to_numpy().tolist()
    if group is None and len(groups) > 1:
        raise OldestError("the scheme has a table for each group", where="group", remedy=suggest("", groups))
    chosen = {"ending": ending or result.attrs["base"], "group": group or groups[0]}
    for key, name in chosen.items():
        if name not in (known := result[key].to_numpy().tolist()):
            raise OldestError(f"the scheme has no {key} {name!r}", where=key, remedy=suggest(name, known))
    # Endings stop at different ages.
    table = result[["q"]].sel(chosen, drop=True).dropna("age", how="all").dropna("sex", how="all")
    return table.assign_attrs(attributes(result.attrs | {"settings": "{}"}, settings=chosen))


def chosen_scale(name: str, result: xr.Dataset | None) -> xr.Dataset | str:
    """The scale that a study names, from the result that holds it."""
    if result is None:
        return name
    return scale_for_group(result, name) if name in GROUPS else result


def _one_sex(table: xr.Dataset, scale: xr.Dataset | str, chosen: TableProjectionSettings, wait: int) -> xr.Dataset:
    sex, given = table["sex"].item(), table["age"].to_numpy()
    # Whoever outlives a last q below 1 dies in the next year.
    ages, q = np.append(given, given[-1] + 1), np.append(table["q"], 1)
    year, interest = chosen.table_year or 0, chosen.interest or 0.0
    terms, shown = max(wait + len(ages), chosen.horizon), chosen.horizon + 1
    fan: dict[str, Variable] = {}
    probabilities = sorted({*_FAN, *bounds(chosen.interval)})

    def values(rates: Floats) -> dict[str, Floats]:
        return {
            "q": rates[..., :shown, :],
            "life_expectancy": life_expectancy(rates[..., :shown, :]),
            "cohort_life_expectancy": cohort_annuity_immediate(rates[..., wait:, :], 0) + 0.5,
            "cohort_annuity": cohort_annuity_immediate(rates[..., wait:, :], interest),
        }

    if isinstance(scale, str):
        best = values(np.where(q == 1, 1, q * fixed_factors(scale, sex, ages, np.arange(terms + 1), year)))
    else:
        one = scale.sel(sex=sex)
        carry = _carrier(q, ages, one["age"].to_numpy(), chosen.zero_at)
        best = values(carry(best_log_factors(one, terms)))
        paths = {name: np.empty((one.sizes["path"], *each.shape), "f4") for name, each in best.items()}
        for first in range(0, one.sizes["path"], _PATHS_AT_ONCE):
            some = slice(first, first + _PATHS_AT_ONCE)
            for name, each in values(carry(path_log_factors(one, terms, some))).items():
                paths[name][some] = each
        for name, each in paths.items():
            quantiles = np.quantile(each, probabilities, axis=0, overwrite_input=True)
            dims = "probability year age" if each.ndim == 3 else "probability age"
            fan[f"{name}_quantile"] = variable(dims, quantiles, f"quantiles of {name} over the simulated paths")
    paid, when = f"annuity of 1 a year in arrears at {interest:.2%}", f"at each birthday in {year + wait}"
    return xr.Dataset(
        {
            "q": variable("year age", best["q"], "projected q, best estimate"),
            "life_expectancy": variable("year age", best["life_expectancy"], "complete period expectation of life"),
            "cohort_life_expectancy": variable(
                "age", best["cohort_life_expectancy"], f"complete expectation of life with improvement, {when}"
            ),
            "cohort_annuity": variable("age", best["cohort_annuity"], f"{paid} with improvement, {when}"),
            "static_life_expectancy": variable("age", life_expectancy(q), "expectation of life with no improvement"),
            "static_annuity": variable("age", annuity_immediate(q, interest), f"{paid} with no improvement"),
            **fan,
        },
        coords={"year": year + np.arange(shown), "age": ages} | ({"probability": probabilities} if fan else {}),
    ).sel(age=given)


def _carrier(q: Floats, ages: Ints, fitted: Ints, zero_at: int) -> Callable[[Floats], Floats]:
    """From log factors at the scale's ages to q at the table's: p raised to the factor, equation 3.59."""
    nearest = np.clip(ages - fitted[0], 0, len(fitted) - 1)
    share = np.interp(ages, [fitted[-1], max(zero_at, fitted[-1] + 1)], [1, 0])
    hazard = hazard_from_q(np.where(q == 1, 0, q))

    def carry(logs: Floats) -> Floats:
        return np.where(q == 1, 1, q_from_hazard(hazard * np.exp(np.minimum(logs[..., nearest] * share, 50))))

    return carry


def _crossing(projected: xr.Dataset, title: str) -> list[Notice]:
    if projected.sizes["sex"] < 2:
        return []
    female, male = (projected["q"].sel(sex=sex).to_numpy() for sex in ("female", "male"))
    ages, years = projected["age"].to_numpy(), projected["year"].to_numpy()
    above, warnings = female > male * (1 + 1e-9), []
    if above[0].any():
        text = f"Female q is above male q at ages {spans(ages[above[0]])} in the table itself, before it is projected."
        warnings.append(note("sexes_cross", text))
    if (new := above & ~above[0]).any():
        excess = (female[new] / male[new]).max() - 1
        text = (
            f"{title}: female q passes male q in {years[new.any(axis=1)][0]}. By {years[-1]} it has done so at ages "
            f"{spans(ages[new.any(axis=0)])}, by up to {excess:.1%}. The scale closes a wider gap between the sexes "
            "than this table has."
        )
        warnings.append((serious if excess > _SLIGHT else note)("sexes_cross", text))
    return warnings


def _warnings(table: xr.Dataset, scale: xr.Dataset, chosen: TableProjectionSettings) -> list[Notice]:
    ages, (first, last) = table["age"].to_numpy(), scale["age"].to_numpy()[[0, -1]]
    name, warnings = SCALE_TITLES[scale.attrs["scale"]], []
    if ages[0] < first:
        warnings.append(
            note(
                "scale_stretched",
                f"{name}: the table's ages {spans(ages[ages < first])} are below the scale, and take age {first}'s.",
            )
        )
    if ages[-1] > last + 1:
        end = max(chosen.zero_at, last + 1)
        warnings.append(
            note(
                "scale_stretched",
                f"{name}: the scale ends at age {last}; above it, improvement is graded to none at {end}.",
            )
        )
    if scale.attrs["scale"] == "p_spline":
        warnings.append(
            serious(
                "wild_forecast",
                f"{name}: this forecast is for comparison, and can run to absurd rates. See its fan chart.",
            )
        )
    if by_calendar_year(scale):
        if (chosen.table_year or 0) < (start := int(years_of(scale)[0])):
            text = f"{name}: the table is for {chosen.table_year}, and has no improvement until {start}."
            warnings.append(serious("table_years_differ", text))
    elif abs((chosen.table_year or 0) - scale.attrs["base_year"]) > 5:
        warnings.append(
            serious(
                "table_years_differ",
                f"{name}: the table is for {chosen.table_year} and the scale starts from {scale.attrs['base_year']}. "
                "The table is taken as exact in its own year, and what happened between the two is not used.",
            )
        )
    return warnings
