"""The part of a scheme's report that is signed: the liability, its basis, its cash flows and its sensitivities."""

from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.ticker import StrMethodFormatter

from oldest.datasets import settings_of
from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREEN, ORANGE, SKY, panels
from oldest.schemes.valuation_rows import cash_flow_rows, sensitivity_rows

_PAYEES = {
    "pensioner": ("Pensioners", BLUE),
    "deferred": ("Deferred members", ORANGE),
    "dependant": ("Dependants", GREEN),
    "future_spouse": ("Spouses, after a member's death", SKY),
}
_SHOWN = 0.9995  # of all payments; the rest would be a long flat line


def describe_valuation(section: Section, comparison: xr.Dataset) -> None:
    changes, flows, late = sensitivity_rows(comparison), cash_flow_rows(comparison), float(comparison["share_after_95"])
    whole, paid = changes["liability"][0], comparison["payee_liability"].to_series()
    section.heading("The liability")
    section.text(f"The liability is {whole:,.0f}, with a duration of {float(comparison['duration']):.1f} years.")
    section.text(_basis(comparison))
    if "cohort_liability_low" in comparison:
        low, high = (float(comparison[f"cohort_liability_{end}"]) for end in ("low", "high"))
        section.text(
            f"In 90% of the projection's draws it is between {low:,.0f} and {high:,.0f}. That allows for error in "
            "improvement alone, and not for error in the table or for chance in who dies."
        )
    if whole <= 0:
        return
    names = [_PAYEES[payee][0] for payee in paid.index]
    parts = pd.DataFrame({"Paid to": names, "Value": paid.to_numpy(), "Share": paid.to_numpy() / whole})
    section.table(parts[parts["Value"] > 0], "The liability, by who is paid.", {"Value": ",.0f", "Share": ".1%"})
    changes.loc[0, ["change", "relative_change"]] = float("nan")
    section.table(
        changes.set_axis(["Basis", "Liability", "Change", "Relative"], axis="columns"),
        f"Sensitivities, each with one change to the basis. Of the liability, {late:.2%}, or {late * whole:,.0f}, is "
        "paid after age 95.",
        {"Liability": ",.0f", "Change": "+,.0f", "Relative": "+.2%"},
    )
    section.figure(_figure(flows), "cash_flows", "The payments expected in each year, and their value today.")
    shown = flows[["term", "cash_flow", "discounted_cash_flow"]].set_axis(["Year", "Payments", "Value"], axis="columns")
    section.table(shown, "Expected cash flows.", ",.0f", folded=True)


def _basis(comparison: xr.Dataset) -> str:
    attrs, settings = comparison.attrs, settings_of(comparison)
    in_force = f" in force at {attrs['in_force_at']}" if "in_force_at" in attrs else ""
    year = f" for {attrs['valuation_year']}" if "valuation_year" in attrs else ""
    text = (
        f"It is for {attrs['pensioners']:,} rows of pensions{in_force}, in all {attrs['pensions']:,.0f} a year, paid "
        f"{settings['payments'].replace('_', ' ')} and discounted at {attrs['discounted_at']}. The rates are those"
        f"{year} under the ending {attrs['base']}, with {_improvement(settings['improvement'])}."
    )
    text += f" Pensions in payment rise by {settings['increases']:.2%} a year." if settings["increases"] else ""
    if comparison["payee_liability"].sel(payee="deferred") > 0:
        ages = _each_sex(settings["retirement_age"], "g", None)
        text += f" Deferred pensions start at each member's own retirement age{f', or else at {ages}' * bool(ages)}"
        text += f", and rise by {settings['revaluation'] or 0:.2%} a year until then."
    if spouse := settings["spouse"]:
        text += (
            f" A spouse gets {spouse['share']:.0%}{', if the member had retired' * (not spouse['before_retirement'])}. "
            f"The share married is {_each_sex(spouse['married'], '.0%', 1)}, and husbands are {spouse['age_gap']} "
            "years older."
        )
    return text


def _improvement(source: dict[str, Any] | None) -> str:
    if source and source.get("projection"):
        return f"improvement by the projection '{source['projection']}'"
    return "later improvement" if source else "no later improvement"


def _each_sex(setting: Any, form: str, otherwise: float | None) -> str:
    if not isinstance(setting, dict):
        return "" if setting is None else format(setting, form)
    own = {sex: otherwise if value is None else value for sex, value in setting.items()}
    return " and ".join(f"{value:{form}} for {sex}s" for sex, value in own.items() if value is not None)


def _figure(flows: pd.DataFrame) -> Any:
    figure, (panel,) = panels(["Expected cash flows"], "Year from the valuation", "Payments in the year")
    flows, below = flows[flows["cash_flow"].cumsum().shift(fill_value=0) < _SHOWN * flows["cash_flow"].sum()], 0.0
    for payee, (label, colour) in _PAYEES.items():
        if flows[payee].any():
            panel.bar(flows["term"], flows[payee], bottom=below, color=colour, label=label)
            below += flows[payee]
    panel.plot(flows["term"], flows["discounted_cash_flow"], color=BLACK, label="All, discounted")
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.set_xlim(left=0)
    panel.legend(loc="upper right")
    return figure
