"""A scheme's cash flows and sensitivities as rows, for the exports and the report alike."""

import pandas as pd
import xarray as xr


def cash_flow_rows(summary: xr.Dataset) -> pd.DataFrame:
    rows = summary[["cash_flow", "discounted_cash_flow"]].to_dataframe()
    return rows.join(summary["payee_cash_flow"].transpose("term", "payee").to_pandas()).reset_index()


def sensitivity_rows(summary: xr.Dataset) -> pd.DataFrame:
    """The liability as it is signed; then with each assumption changed, and under each other ending."""
    endings, base = summary.get("cohort_liability", summary["liability"]).to_series(), summary.attrs["base"]
    others = endings.drop(base).add_prefix("Ending ")
    amounts = pd.concat([pd.Series({"As valued": endings[base]}), summary["changed_liability"].to_series(), others])
    rows = pd.DataFrame({"liability": amounts, "change": amounts - endings[base]})
    return rows.assign(relative_change=rows["change"] / endings[base]).rename_axis("basis").reset_index()
