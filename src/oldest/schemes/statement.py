"""The basis of a valuation in words, fit to be pasted into a report."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest.basis.interest import per_cent
from oldest.basis.model_paths import by_calendar_year
from oldest.basis.scale import Scale
from oldest.datasets import settings_of, source_of, titled
from oldest.experience.benefit_headings import END_AGE, GUARANTEE, INCREASE, MARRIED, SPOUSE_AGE, SPOUSE_PENSION
from oldest.experience.kinds import DEFERRED, RETIREMENT_AGE
from oldest.graduation.stored_rows import records
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.valuation import Valuation
from oldest.schemes.valuation_rows import percentages_taken
from oldest.settings.base import BySex
from oldest.settings.schemes.benefits import PensionBasis, Spouse

_OTHER_TABLES = {
    "pensioner": "Pensioners",
    "deferred": "Deferred members",
    "dependant": "Dependants",
    "spouse": "Spouses",
    "younger_ages": "Those below their table's first age",
}
_OWN = {
    RETIREMENT_AGE: "retirement age",
    GUARANTEE: "guarantee",
    END_AGE: "end of the pension",
    INCREASE: "rate of increase",
    MARRIED: "marital status",
    SPOUSE_AGE: "spouse's age",
    SPOUSE_PENSION: "spouse's pension",
}
_SHOWN_AGE = 65


def statement(lower: xr.Dataset, base: xr.Dataset, assumed: Assumptions, valuation: Valuation | None) -> dict[str, str]:
    """Sentences by item.

    `lower` is the graduation or table before its ending, and `base` is every group's table after it.
    """
    mortality = assumed.mortality(base[["q"]].isel(group=0, drop=True).dropna("sex", how="all"))
    items = {"Members": _members(valuation)} if valuation else {}
    items["Base table"] = f"{_graduation(lower) if 'graduation' in lower else _table(lower)} {_ending(base)}"
    if others := [f"{_OTHER_TABLES[name]}: {_table(table)}" for name, table in assumed.others.items()]:
        items["Other tables"] = " ".join(others)
    items["Improvement"] = _improvement(mortality.bases["members"].scale, base.attrs.get("table_year"), mortality.year)
    source = assumed.curve.origin.get("source")
    items["Interest"] = f"Payments are discounted at {assumed.curve}{f', from {source}' * bool(source)}."
    if not valuation:
        return items
    has_own = [words for name, words in _OWN.items() if valuation.pensioners.get(name, pd.Series()).notna().any()]
    only_own = _OWN[SPOUSE_PENSION] in has_own and not assumed.chosen.spouse
    share = "only a pension that the member's record gives" * only_own
    items |= benefit_terms(assumed.chosen, deferred=DEFERRED in valuation.kinds, share=share)
    if has_own:
        items["Members' own terms"] = (
            f"Where a member's record gives any of these, it overrides the scheme's terms: {_listed(has_own)}."
        )
    return items


def benefit_terms(chosen: PensionBasis, *, deferred: bool, share: str = "") -> dict[str, str]:
    """`share` is what a spouse gets, if that is not the scheme's own `share`."""
    rise = f"rise by {per_cent(chosen.increases)} on each anniversary" if chosen.increases else "do not rise"
    terms = {"Pensions": f"They are paid {chosen.payments.replace('_', ' ')}. In payment, they {rise}."}
    if chosen.guarantee:
        terms["Pensions"] += f" They are guaranteed for {chosen.guarantee:g} years from the valuation or retirement."
    if deferred:
        ages = _each_sex(chosen.retirement_age, "{:g}".format, None) or "each member"
        rise = f"rise by {per_cent(chosen.revaluation or 0)} a year until then"
        terms["Deferred pensions"] = f"They start at the retirement age of {ages}, and {rise}."
    if not (chosen.spouse or share):
        return terms | {"Spouses": "No pension goes on to a spouse."}
    spouse = chosen.spouse or Spouse()
    paid = share or f"{100 * spouse.share:g}% of the member's pension"
    married = _each_sex(spouse.married, partial(per_cent, places=0), 1)
    terms["Spouses"] = (
        f"A spouse gets {paid}{', if the member had retired' * (not spouse.before_retirement)}. The share of members "
        f"who are married is {married}, and a husband is {abs(spouse.age_gap)} years "
        f"{'older' if spouse.age_gap >= 0 else 'younger'} than his wife."
    )
    return terms


def _listed(texts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


def _named(attrs: Mapping[str, Any]) -> str:
    return titled(_listed(str(attrs.get("source", "")).split("\n")), attrs)


def _members(valuation: Valuation) -> str:
    attrs, pensions = valuation.pensioners.attrs, valuation.pensioners["pension"][valuation.valued]
    in_force = f", in force at {attrs['in_force_at']}" if "in_force_at" in attrs else ""
    return f"{len(pensions):,} pensions from {_named(attrs)}{in_force}. They come to {pensions.sum():,.0f} a year."


def _table(table: xr.Dataset) -> str:
    name = f"The table that was built from {source_of(table)}" if "table_method" in settings_of(table) else ""
    year = f", for {table.attrs['table_year']}" if "table_year" in table.attrs else ""
    return f"{name or _named(table.attrs)}{year}, at {table.attrs.get('adjusted', '100% of its q')}."


def _graduation(graduation: xr.Dataset) -> str:
    attrs, parameters = graduation.attrs, records(graduation, "parameters")
    models = {str(sex): str(model) for sex, model in graduation["graduation"].to_series().items()}
    fitted = _listed([f"{model.replace('_', ' ')} for {sex}s" for sex, model in models.items()])
    fitted = fitted.partition(" for ")[0] if len(set(models.values())) == 1 else fitted
    weighting = settings_of(graduation).get("graduation", {}).get("weighting", "lives")
    experience = f"the experience in {attrs.get('experience') or source_of(graduation)}"
    experience += f"{' for ' + attrs['years'] if 'years' in attrs else ''}, by {weighting}"
    text = f"Graduated from {experience}. The model is {fitted}."
    if any("percentage" in model for model in models.values()) and "standard" in attrs:
        taken = percentages_taken(parameters[parameters["chosen"].astype(bool)])
        scale = f" by {attrs['standard_scale']}" if "standard_scale" in attrs else ""
        standard = titled(f"{attrs['standard']}{scale}", attrs)
        text += f" The standard is {standard}."
        if taken:
            blended = ", after credibility" * any(model.startswith("credible") for model in models.values())
            text += f" The table is {_listed(taken)} of its force of mortality{blended}."
    return text + (f" The rates are for {attrs['table_year']}." if "table_year" in attrs else "")


def _ending(base: xr.Dataset) -> str:
    last = int(base["age"].where(base["q"] < 1).max()) + 1
    pieces = ~base["basis"].isin(["", "graduated", "lower table", "extrapolated", "closed"]) & (
        base["age"] >= base["from_age"]
    )
    if not pieces.any():
        return f"It closes at age {last}."
    first = int(base["age"].where(pieces).min())
    return f"From age {first} it follows the ending '{base['ending'].item()}', and it closes at age {last}."


def _improvement(scale: Scale | None, table_year: int | None, year: int | None) -> str:
    if scale is None:
        return "None: the table's rates hold in every year."
    stored = scale.stored
    moved = f"from {table_year} to the valuation in {year}, and then " if table_year and year != table_year else ""
    start = f"from the valuation{f' in {year}' * bool(year)}, " * (not moved)
    applied = f"It projects the rates {moved}{start}over each member's lifetime."
    if "improvement" in stored:
        rates = stored["improvement"]
        if not np.ptp(np.nan_to_num(rates)):
            return f"{per_cent(float(rates.max()))} a year at every age. {applied}"
        rates = rates.sel(age=_SHOWN_AGE, method="nearest")
        since = f", from {int(rates['year'][-1])}," if "year" in rates.dims else ""
        ultimate = {sex: rates.sel(sex=sex).to_numpy().ravel() for sex in rates["sex"].to_numpy().tolist()}
        each = _listed(
            [f"{own[~np.isnan(own)][-1]:.2%} for {sex}s" for sex, own in ultimate.items() if np.isfinite(own).any()]
        )
        name = "That of the table built from " * ("table_method" in settings_of(stored)) + _named(stored.attrs)
        return f"{name}. Its long-term rate at age {int(rates['age'])}{since} is {each}. {applied}"
    settings = settings_of(stored)
    model = "The age-period-cohort forecast of oldest" if by_calendar_year(stored) else scale.title
    text = (
        f"{model}, fitted to {_named(stored.attrs)} up to {stored.attrs.get('last_year', stored.attrs['base_year'])}."
    )
    if (rate := settings.get("long_term_rate")) is None:
        return f"{text} No long-term rate is set, so the rate of improvement is the model's own forecast. {applied}"
    full, none = settings["long_term_ages"]
    return (
        f"{text} It converges over {settings['convergence_years']} years to a long-term rate of {per_cent(rate)} a "
        f"year, which tapers from age {full} to zero at {none}. {applied}"
    )


def _each_sex(setting: Any, form: Callable[[float], str], otherwise: float | None) -> str:
    if not isinstance(setting, BySex):
        return "" if setting is None else form(setting)
    own = {sex: otherwise if value is None else value for sex, value in setting}
    return " and ".join(f"{form(value)} for {sex}s" for sex, value in own.items() if value is not None)
