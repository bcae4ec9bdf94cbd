"""The evidence behind the checks of member records, in a form that can be stored and drawn."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from oldest.datasets import attributes, variable
from oldest.graduation.stored_rows import with_records


def record_evidence(rows: pd.DataFrame) -> xr.Dataset:
    """Gather the tables "months" and "years", and `births` by day, from member records that `read_experience` read."""
    months = pd.DataFrame(json.loads(rows.attrs["months"]))
    months["month"] = months["month"].to_numpy().astype("datetime64[M]").astype(str)
    years = rows.groupby(["sex", "year"], as_index=False)[["deaths", "central_exposure"]].sum()
    births = variable("day", np.array(json.loads(rows.attrs["birthdays"])), "members born on each day of a leap year")
    evidence = xr.Dataset({"births": births}, {"day": np.arange(1, 367)}, attributes(rows.attrs))
    return with_records(evidence.assign_attrs(lives=rows.attrs["lives"]), months=months, years=years)
