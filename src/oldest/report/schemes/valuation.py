"""The section of a scheme's report that is signed: its basis, its members, its liability, and what that relies on."""

import pandas as pd
import xarray as xr

from oldest.files import PathLike
from oldest.graduation.stored_rows import records
from oldest.numerics.arrays import ratio
from oldest.report.schemes.bridge import describe_bridge
from oldest.report.schemes.cash_flows import PAYEES
from oldest.report.schemes.reliances import describe_reliances
from oldest.report.schemes.risk import describe_risk
from oldest.report.schemes.summary import summarise_liability
from oldest.report.section import Section
from oldest.schemes.valuation_rows import sensitivity_rows, signed_liability, stored_statement


def describe_valuation(folder: PathLike, title: str, comparison: xr.Dataset, bridge: xr.Dataset | None = None) -> None:
    with Section(folder, f"{title}: valuation", comparison, *([bridge] if bridge else [])) as section:
        section.statement(stored_statement(comparison))
        if "liability" in comparison:
            summarise_liability(section, comparison)
            _membership(section, records(comparison, "membership"))
            _liability(section, comparison)
            if bridge:
                describe_bridge(section, bridge)
        describe_reliances(section, comparison)
        if "risk_change" in comparison:
            describe_risk(section, records(comparison, "risk"))
        if "liability" in comparison and comparison["cash_flow"].any():
            _sensitivities(section, comparison)
        if "disclosures_sex" in comparison:
            _disclosures(section, records(comparison, "disclosures"))


def _membership(section: Section, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    total = rows.sum(numeric_only=True).to_dict() | {"status": "All"}
    total["mean_age"] = ratio((rows["mean_age"] * rows["pensions"]).sum(), total["pensions"]).item()
    rows = pd.concat([rows.assign(status=[PAYEES[each][0] for each in rows["status"]]), pd.DataFrame([total])])
    headings = ["Status", "Rows", "Lives", "Pensions a year", "Mean age", "Liability"]
    section.heading("The members")
    section.table(
        rows.set_axis(headings, axis="columns"),
        "The members who are valued. The mean age is weighted by pension. The liability includes spouses' pensions.",
        dict.fromkeys(headings, ",.0f") | {"Mean age": ".1f"},
    )


def _liability(section: Section, comparison: xr.Dataset) -> None:
    whole, paid = signed_liability(comparison) or 0, comparison["payee_liability"].to_series()
    section.heading("The liability")
    section.text(f"The liability is {whole:,.0f}, with a duration of {float(comparison['duration']):.1f} years.")
    if "cohort_liability_low" in comparison:
        low, high = (float(comparison[f"cohort_liability_{end}"]) for end in ("low", "high"))
        section.text(
            f"In 90% of the projection's draws, the liability is between {low:,.0f} and {high:,.0f}. That allows for "
            "error in improvement alone, and not for error in the table or for chance in who dies."
        )
    if whole > 0:
        names = [PAYEES[payee][0] for payee in paid.index]
        parts = pd.DataFrame({"Paid to": names, "Value": paid.to_numpy(), "Share": paid.to_numpy() / whole})
        section.table(parts[parts["Value"] > 0], "The liability, by who is paid.", {"Value": ",.0f", "Share": ".1%"})


def _sensitivities(section: Section, comparison: xr.Dataset) -> None:
    changes = sensitivity_rows(comparison)
    changes.loc[0, ["change", "relative_change"]] = float("nan")
    changes["basis"] = (changes["basis"] + ", " + changes.pop("applies")).str.removesuffix(", ")
    section.heading("Sensitivities")
    section.table(
        changes.set_axis(["Basis", "Liability", "Change", "Relative"], axis="columns"),
        "Each row makes one change to the basis.",
        {"Liability": ",.0f", "Change": "+,.0f", "Relative": "+.2%"},
    )


def _disclosures(section: Section, rows: pd.DataFrame) -> None:
    names = {"group": "Group", "sex": "Sex", "age_now": "Age now", "life_expectancy": "Years from 65"}
    names |= {"life_expectancy_low": "5th percentile", "life_expectancy_high": "95th percentile"}
    shown = rows[[name for name in names if name in rows and (name != "group" or rows[name].nunique() > 1)]]
    interval = (
        "The interval allows for uncertainty in the scale, if that has draws, and for error in the table, if that was "
        "made from data."
        if "life_expectancy_low" in rows
        else "There is no interval, since neither the table nor the scale has draws."
    )
    section.heading("Expectations of life, for the accounts")
    caption = f"The complete expectation of life at 65, with any later improvement. {interval}"
    section.table(shown.rename(columns=names), caption, ".1f")
