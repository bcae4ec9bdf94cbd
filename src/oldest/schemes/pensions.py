"""The value of a list of pensions on one table or basis, from Python."""

from typing import Any

import pandas as pd
import xarray as xr

from oldest.basis.stored import for_year, is_by_year
from oldest.datasets import attributes
from oldest.experience.kinds import KIND
from oldest.experience.pensioners import read_pensioners
from oldest.files import PathLike
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.valuation import Valuation
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.fixed_scales import is_fixed_scale

_HELD = {"file": "<Dataset>"}  # stands in the settings for a table that was given as it is


def value_pensions(
    table: xr.Dataset,
    pensioners: pd.DataFrame | PathLike | DataFile,
    interest: Any = 0.04,
    *,
    draws: bool = True,
    **settings: Any,
) -> xr.Dataset:
    """Value what `read_pensioners` gives, or takes, on any table or basis. Keywords are those of `PensionBasis`.

    The result has the `liability`, its `duration` and its `share_after_95`; `value(member)`, by line of the file;
    `cash_flow(term)` and `discounted_cash_flow(term)`; and `changed_liability(sensitivity)`. All allow for any
    `improvement`, whose `draws` give `liability_low` and `liability_high`. That, `younger_ages` and the spouse's
    `table` may also be datasets.
    """
    spouse = settings["spouse"] if isinstance(settings.get("spouse"), dict) else {}
    given = {key: settings.get(key) for key in ("improvement", "younger_ages")} | {"spouse": spouse.get("table")}
    held = {key: each for key, each in given.items() if isinstance(each, xr.Dataset) or is_fixed_scale(each)}
    if isinstance(table, xr.Dataset) and is_by_year(table) and given["improvement"] is None:
        held["improvement"] = None  # it is in the basis
    named = {key: spouse | {"table": _HELD} if key == "spouse" else _HELD for key in held}
    chosen = PensionBasis.checked(settings | named | {"interest": interest})
    assumed, table = Assumptions.of(chosen, None, held), for_year(table, chosen.table_year)
    valuation = Valuation.of(assumed, _as_read(pensioners), {"all": table}, {"all": {}})
    values = valuation.in_full(draws=draws)
    attrs = valuation.attributes(attributes(table.attrs, settings={"valuation": chosen.plain()}))
    return values.assign_attrs(attrs | assumed.curve.attributes())


def _as_read(pensioners: Any) -> pd.DataFrame:
    """A frame of the caller's own, or one that was changed after it was read, is checked as a file would be."""
    if not isinstance(pensioners, pd.DataFrame):
        return read_pensioners(pensioners)
    if "ledger" not in pensioners.attrs or ("status" in pensioners and KIND not in pensioners):
        return read_pensioners(pensioners)
    sound = pensioners["sex"].isin(SEXES) & (pensioners["age"] >= 0) & (pensioners["pension"] >= 0)
    return pensioners if sound.all() else read_pensioners(pensioners)
