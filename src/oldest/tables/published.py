"""Published tables, from pymort's copy of the Society of Actuaries' collection."""

import warnings
from importlib.resources import files

import pandas as pd

from oldest.errors import OldestError

IAM_1983_BASIC = {"female": 823, "male": 824}
CPM_2014 = {"female": 2791, "male": 2790}


def published_rates(table_id: int) -> pd.Series:
    """q by age."""
    from pymort import MortXML

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pymort's own deprecations
        return MortXML.from_id(table_id).Tables[0].Values["vals"]


def published_xtbml(table_id: int) -> bytes:
    """The table's XTbML file, as bytes."""
    file = files("pymort") / "table_xml" / f"t{table_id}.xml"
    if not file.is_file():
        raise OldestError(
            "is not among those that pymort carries",
            where=f"SOA table {table_id}",
            remedy="Check the number, or download its XTbML from the SOA and give that as `file`.",
        )
    return file.read_bytes()
