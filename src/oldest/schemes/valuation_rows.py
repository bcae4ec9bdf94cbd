"""What is read from a scheme's results, for the exports and the report alike."""

import json
import re

import pandas as pd
import xarray as xr

# The years to which each sensitivity to improvement applies, keyed by the first word of its name.
_APPLIES = {"Improvement": "in every year from the table's", "Future": "from the valuation on"}


def signed_liability(summary: xr.Dataset) -> float | None:
    """The liability that is signed off: that under the base ending, with any improvement."""
    name = next((name for name in ("cohort_liability", "liability") if name in summary), None)
    return None if name is None else float(summary[name].sel(ending=summary.attrs["base"]))


def cash_flow_rows(summary: xr.Dataset) -> pd.DataFrame:
    rows = summary[["cash_flow", "discounted_cash_flow"]].to_dataframe()
    return rows.join(summary["payee_cash_flow"].transpose("term", "payee").to_pandas()).reset_index()


def sensitivity_rows(summary: xr.Dataset) -> pd.DataFrame:
    """The liability as it is signed; then with each assumption changed, and under each other ending."""
    endings, base = summary.get("cohort_liability", summary["liability"]).to_series(), summary.attrs["base"]
    others = endings.drop(base).add_prefix("Ending ")
    amounts = pd.concat([pd.Series({"As valued": endings[base]}), summary["changed_liability"].to_series(), others])
    rows = pd.DataFrame({"liability": amounts, "change": amounts - endings[base]})
    rows = rows.assign(relative_change=rows["change"] / endings[base]).rename_axis("basis").reset_index()
    return rows.assign(applies=rows["basis"].str.partition(" ")[0].map(_APPLIES).fillna(""))


def stored_statement(summary: xr.Dataset) -> dict[str, str]:
    return dict(json.loads(summary.attrs.get("statement", "{}")))


def percentages_taken(chosen: pd.DataFrame) -> list[str]:
    """The percentages of the standard that a table takes, such as "95.0% (males)".

    `chosen` are the parameters of the table's models. A fading percentage is left out, since it varies by age.
    """
    if chosen.empty:
        return []
    name, _, group = chosen["parameter"].str.partition(": ").to_numpy().T
    rows = chosen.assign(group=group)[chosen["model"].str.replace("_", " ") == name]
    return [f"{row.estimate:.1f}% ({_lives(str(row.sex), str(row.group))})" for row in rows.itertuples()]


def _lives(sex: str, group: str) -> str:
    levels = re.findall(r"= (.*?)(?:, (?=[^,]* = )|$)", group)
    return ", ".join([*[f"{sex}s"] * (" and " not in sex), *levels])
