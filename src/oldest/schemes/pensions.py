"""The value of a list of pensions on one table, from Python."""

from typing import Any

import pandas as pd
import xarray as xr

from oldest.datasets import attributes, source_of
from oldest.errors import OldestError
from oldest.experience.kinds import KIND
from oldest.experience.pensioners import read_pensioners
from oldest.files import PathLike
from oldest.notices import serious
from oldest.schemes.basis import Basis, stops_short
from oldest.schemes.valuation import Valuation
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.schemes.benefits import PensionBasis

_HELD = {"file": "<Dataset>"}  # stands in the settings for a table that was given as it is


def value_pensions(
    table: xr.Dataset, pensioners: pd.DataFrame | PathLike | DataFile, interest: Any = 0.04, **settings: Any
) -> xr.Dataset:
    """Value what `read_pensioners` gives, or takes, on a table's `q(sex, age)`. Keywords are those of `PensionBasis`.

    The result has the `liability`, its `duration` and its `share_after_95`; `value(member)`, by line of the file;
    `cash_flow(term)` and `discounted_cash_flow(term)`; and `changed_liability(sensitivity)`. All allow for any
    `improvement`. That, `younger_ages` and the spouse's `table` may also be what `read_scale` or `read_rates` gave.
    """
    if "q" not in table or set(table["q"].dims) != {"sex", "age"}:
        raise OldestError("the table to value on needs q by sex and age", remedy="Select one group, ending or year.")
    spouse = settings["spouse"] if isinstance(settings.get("spouse"), dict) else {}
    given = {key: settings.get(key) for key in ("improvement", "younger_ages")} | {"spouse": spouse.get("table")}
    held = {key: each for key, each in given.items() if isinstance(each, xr.Dataset)}
    named = {key: spouse | {"table": _HELD} if key == "spouse" else _HELD for key in held}
    chosen = PensionBasis.checked(settings | named | {"interest": interest})
    if chosen.table_year and (stated := table.attrs.get("table_year", chosen.table_year)) != chosen.table_year:
        remedy = "Remove `table_year`. `valuation_year` moves the rates to another year."
        raise OldestError(f"is a table for {stated}, not {chosen.table_year}", where=source_of(table), remedy=remedy)
    table = table.assign_attrs(table_year=chosen.table_year) if chosen.table_year else table
    basis, tables = Basis.of(chosen, None, held), {"all": table}
    if stops_short(table):
        text = f"{source_of(table) or 'The table'} stops short of the highest ages, and no one outlives it."
        basis.warnings.append(serious("table_stops_short", f"{text} The liability is too low: use `end_table` first."))
    valuation = Valuation.of(basis, _as_read(pensioners), tables, {"all": {}})
    values = valuation.in_full(tables)
    attrs = valuation.attributes(attributes(table.attrs, settings={"valuation": chosen.plain()}))
    return values.assign_attrs(attrs | basis.curve.attributes())


def _as_read(pensioners: Any) -> pd.DataFrame:
    """A frame of the caller's own, or one that was changed after it was read, is checked as a file would be."""
    if not isinstance(pensioners, pd.DataFrame):
        return read_pensioners(pensioners)
    if "ledger" not in pensioners.attrs or ("status" in pensioners and KIND not in pensioners):
        return read_pensioners(pensioners)
    sound = pensioners["sex"].isin(SEXES) & (pensioners["age"] >= 0) & (pensioners["pension"] >= 0)
    return pensioners if sound.all() else read_pensioners(pensioners)
