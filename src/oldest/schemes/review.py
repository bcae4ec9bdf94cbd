"""What a basis review sets beside a scheme's liability: its members, its risk and its disclosures."""

import pandas as pd
import xarray as xr

from oldest.datasets import attributes
from oldest.graduation.stored_rows import with_records
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.disclosures import expectations
from oldest.schemes.risk import risk_of
from oldest.schemes.stored_valuation import packed_valuation
from oldest.schemes.valuation import Tables, Valuation
from oldest.settings.schemes.review import Risk


def with_disclosures(summary: xr.Dataset, assumed: Assumptions, tables: Tables) -> xr.Dataset:
    found = expectations(map(assumed.mortality, tables.values())).assign_coords(group=list(tables))
    rows = found.to_dataframe(["group", "sex", "age_now"]).dropna().reset_index()
    return with_records(summary, disclosures=rows) if len(rows) else summary


def with_members(summary: xr.Dataset, valuation: Valuation) -> xr.Dataset:
    return with_records(summary.assign(packed_valuation(valuation)), membership=valuation.by_status())


def with_risk(summary: xr.Dataset, valuation: Valuation, chosen: Risk) -> xr.Dataset:
    """Add the longevity risk to the summary. A source that the basis cannot measure gets NaN, and not 0."""
    risk = risk_of(valuation, chosen)
    rows = risk["change"].where(risk["measured"]).to_dataframe().reset_index()
    shock = {"view": "solvency_ii", "source": "standard_shock", "level": 0.995, "change": float(risk["standard_shock"])}
    rows = pd.concat([rows, pd.DataFrame([shock])], ignore_index=True)
    summary = with_records(summary, risk=rows.assign(amount=rows["change"] * float(risk["liability"])))
    return summary.assign_attrs(attributes(summary.attrs, risk.attrs))
