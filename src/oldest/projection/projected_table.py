"""A final table carried forward by a scale, with intervals for its rates, expectations of life and annuities."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from oldest.basis.interest import Curve
from oldest.basis.rates import Basis
from oldest.basis.stored import basis_of, for_year
from oldest.basis.values import life_expectancy, to_the_end, values
from oldest.datasets import Variable, attributes, settings_of, source_of, spans, variable
from oldest.errors import OldestError, suggest
from oldest.notices import Notice, note, serious
from oldest.numerics.arrays import Floats
from oldest.projection.factors import bounds
from oldest.projection.insured.smoker_scale import scale_for_group
from oldest.settings.keywords import takes_settings
from oldest.settings.projection.insured import GROUPS
from oldest.settings.projection.projected_table import TableProjectionSettings
from oldest.settings.scales import PATH_YEARS
from oldest.tables.values import moved_by

_FAN = (0.1, 0.25, 0.5, 0.75, 0.9)
_SLIGHT = 0.01  # a share of male q; tables that meet at the top cross by less, which affects no value


@takes_settings(TableProjectionSettings)
def project_table(table: xr.Dataset, scale: Any, **settings: object) -> xr.Dataset:
    """Project a table year by year with any scale, and give its cohort values with intervals.

    A table that has been valued keeps its year and its interest. The table itself is taken as exact.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    scale : xarray.Dataset, float or str
        An improvement scale, as for `make_basis`.

    Returns
    -------
    xarray.Dataset
        `q` and the period `life_expectancy` by sex, year and age, and `cohort_life_expectancy` and `cohort_annuity` by
        sex and age. If the scale has draws, each has a `_quantile` too.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> projected = oldest.project_table(table, "aa", interest=0.04)
    >>> round(float(projected["cohort_annuity"].sel(sex="male", age=65)), 3)
    13.442
    """
    given, where = TableProjectionSettings.checked(settings), source_of(table)
    table = for_year(table, given.table_year)
    year = basis_of(table).table_year
    curve = Curve.stored_in(table.attrs) if given.interest is None else Curve.level(given.interest)
    if not year or not curve:
        lacking = "interest" if year else "table_year"
        raise OldestError(f"the table does not give its `{lacking}`", where=where, remedy="Give it beside the table.")
    # The table is taken as exact.
    basis = replace(moved_by(table, scale, given.zero_at), table_errors=None)
    year, latest = basis.origin, PATH_YEARS - len(basis.ages) - 1
    if not 0 <= (given.valuation_year or year) - year <= latest:
        raise OldestError(f"must be from the table's year, {year}, to {latest} years later", where="valuation_year")
    if basis.scale is None:
        raise OldestError("is needed to project a table", where="scale", remedy="Write 0 for no improvement.")
    when = {"table_year": year, "valuation_year": given.valuation_year or int(table.attrs.get("valuation_year", year))}
    chosen = given.model_copy(update=when | {"interest": curve.attributes().get("interest")})
    projected = _projected(basis, curve, chosen)
    warnings = basis.notices(basis.lifetime(chosen.valuation_year)) + _crossing(projected, basis.scale.title)
    parents = table.attrs | {"settings": "{}"}, basis.scale.stored.attrs
    attrs = attributes(*parents, settings=chosen.plain() | {"table": settings_of(table)}, warnings=warnings)
    attrs |= {"scale": basis.scale.stored.attrs.get("scale", "given"), "interval": chosen.interval}
    return projected.assign_attrs(attrs | when | curve.attributes())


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
    own = json.loads(table.attrs.pop("table_provenance", "null")) or result.attrs  # leaves out the scheme's scale
    return table.assign_attrs(attributes(own | {"settings": "{}"}, settings=chosen))


def chosen_scale(name: str, result: xr.Dataset | None) -> xr.Dataset | str:
    """The scale that a study names, from the result that holds it."""
    if result is None:
        return name
    return scale_for_group(result, name) if name in GROUPS else result


def _projected(basis: Basis, curve: Curve, chosen: TableProjectionSettings) -> xr.Dataset:
    shown, lifetime = basis.origin + np.arange(chosen.horizon + 1), basis.lifetime(chosen.valuation_year)
    years, paid = np.union1d(shown, lifetime), f"annuity of 1 a year in arrears at {curve}"

    def figures(q: Floats) -> dict[str, Floats]:
        period = q[..., np.isin(years, shown), :]
        cohort = values(q[..., np.isin(years, lifetime), :], curve, ["cohort_life_expectancy", "cohort_annuity"])
        return {"q": period, "life_expectancy": life_expectancy(to_the_end(period))[..., :-1]} | cohort

    when = f"at each birthday in {chosen.valuation_year}"
    meanings = {
        "q": ("sex year age", "projected q, best estimate"),
        "life_expectancy": ("sex year age", "complete period expectation of life"),
        "cohort_life_expectancy": ("sex age", f"complete expectation of life with improvement, {when}"),
        "cohort_annuity": ("sex age", f"{paid} with improvement, {when}"),
    }
    best = figures(basis.over(years))
    static = values(best["q"], curve, ["life_expectancy", "annuity"])
    variables: dict[str, Variable] = {name: variable(dims, best[name], text) for name, (dims, text) in meanings.items()}
    for name, text in (("life_expectancy", "expectation of life"), ("annuity", paid)):
        variables[f"static_{name}"] = variable("sex age", static[name], f"{text} with no improvement")
    coords: dict[str, Any] = {"sex": list(basis.sexes), "year": shown, "age": basis.ages}
    if basis.draws:
        coords["probability"] = sorted({*_FAN, *bounds(chosen.interval)})
        batches = [{name: each.astype("f4") for name, each in figures(q).items()} for q in basis.drawn(years)]
        for name, (dims, _) in meanings.items():
            paths = np.concatenate([batch.pop(name) for batch in batches])
            quantiles = np.quantile(paths, coords["probability"], axis=0, overwrite_input=True).swapaxes(0, 1)
            text = f"quantiles of {name} over the simulated paths"
            variables[f"{name}_quantile"] = variable(dims.replace("sex", "sex probability"), quantiles, text)
    return xr.Dataset(variables, coords)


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
            f"{spans(ages[new.any(axis=0)])}, by up to {excess:.1%}. The scale narrows the gap between the sexes by "
            "more than the gap that this table starts with."
        )
        warnings.append((serious if excess > _SLIGHT else note)("sexes_cross", text))
    return warnings
