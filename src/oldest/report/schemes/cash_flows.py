"""The payments that a scheme expects to make."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from oldest.report.section import Section
from oldest.report.style import BLACK, BLUE, GREEN, ORANGE, SKY, panels
from oldest.schemes.valuation_rows import cash_flow_rows

PAYEES = {
    "pensioner": ("Pensioners", BLUE),
    "deferred": ("Deferred members", ORANGE),
    "dependant": ("Dependants", GREEN),
    "future_spouse": ("Spouses, after a member's death", SKY),
}
_SHOWN = 0.9995  # the share of all payments that is drawn; the rest would be a long flat line


def describe_cash_flows(section: Section, comparison: xr.Dataset) -> None:
    flows, late = cash_flow_rows(comparison), float(comparison["share_after_95"])
    section.heading("Cash flows")
    section.text(
        f"Of the liability, {late:.2%}, or {late * flows['discounted_cash_flow'].sum():,.0f}, is paid after age 95."
    )
    section.figure(
        cash_flow_figure(flows), "cash_flows", "The payments expected in each year, and their present value."
    )
    shown = flows[["term", "cash_flow", "discounted_cash_flow"]].set_axis(["Year", "Payments", "Value"], axis="columns")
    section.table(shown, "Expected cash flows.", ",.0f", folded=True)


def cash_flow_figure(flows: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(["Expected cash flows"], "Year from the valuation", "Payments in the year")
    flows, below = flows[flows["cash_flow"].cumsum().shift(fill_value=0) < _SHOWN * flows["cash_flow"].sum()], 0.0
    for payee, (label, colour) in PAYEES.items():
        if flows[payee].any():
            panel.bar(flows["term"], flows[payee], bottom=below, color=colour, label=label)
            below += flows[payee]
    panel.plot(flows["term"], flows["discounted_cash_flow"], color=BLACK, label="All, discounted")
    panel.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    panel.set_xlim(left=0)
    panel.legend(loc="upper right")
    return figure
