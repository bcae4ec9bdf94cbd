"""The value of a list of pensions on one table or basis, from Python."""

from typing import Any

import pandas as pd
import xarray as xr

from oldest.basis.stored import for_year, is_by_year
from oldest.datasets import attributes, notices_in
from oldest.experience.benefit_headings import is_benefit
from oldest.experience.kinds import KIND
from oldest.experience.own_benefits import BOUNDS
from oldest.experience.pensioners import read_pensioners
from oldest.files import PathLike
from oldest.schemes.assumptions import Assumptions
from oldest.schemes.valuation import Valuation
from oldest.settings.base import SEXES
from oldest.settings.data_file import DataFile
from oldest.settings.keywords import takes_settings
from oldest.settings.schemes.benefits import PensionBasis
from oldest.tables.fixed_scales import is_fixed_scale

_HELD = {"file": "<Dataset>"}  # a placeholder in the settings for a table that was passed as a dataset


@takes_settings(PensionBasis)
def value_pensions(
    table: xr.Dataset,
    pensioners: pd.DataFrame | PathLike | DataFile,
    interest: Any = 0.04,
    *,
    draws: bool = True,
    **settings: Any,
) -> xr.Dataset:
    """Value a list of pensions on any table or basis.

    Parameters
    ----------
    table : xarray.Dataset
        Any table or basis.
    pensioners : pandas.DataFrame or path
        What `read_pensioners` returns, or anything that it reads.
    interest : float, dict or path, default 0.04
        One yearly effective rate, or spot rates by term such as `{1: 0.03, 30: 0.045}`, or a file of a yield curve.
    draws : bool, default True
        Whether to find the 90% interval of the liability, where the table or the scale has draws.

    Returns
    -------
    xarray.Dataset
        The `liability`, with any `liability_low` and `liability_high`, its `duration` and its `share_after_95`. It also
        has `value(member)` by line of the file, `cash_flow(term)`, `discounted_cash_flow(term)` and
        `changed_liability(sensitivity)`. All allow for any improvement.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> members = oldest.read_pensioners("example:pensioners")
    >>> values = oldest.value_pensions(table, members, interest=0.04, increases=0.02)
    >>> print(f"{values.liability:,.0f}")
    130,882,323
    """
    valuation, attrs = valuation_of(table, pensioners, interest, settings)
    return valuation.in_full(draws=draws).assign_attrs(attrs)


def valuation_of(
    table: xr.Dataset, pensioners: Any, interest: Any, settings: dict[str, Any]
) -> tuple[Valuation, dict[str, Any]]:
    """The valuation for the arguments of `value_pensions`, and the attributes for any result that is made from it."""
    assumed = assumptions_of(table, interest, settings)
    table = for_year(table, assumed.chosen.table_year)
    valuation = Valuation.of(assumed, _as_read(pensioners), {"all": table}, {"all": {}})
    attrs = valuation.attributes(attributes(table.attrs, settings={"valuation": assumed.chosen.plain()}))
    return valuation, attrs | assumed.curve.attributes()


def assumptions_of(table: xr.Dataset, interest: Any, settings: dict[str, Any]) -> Assumptions:
    """A table or a scale among the settings may be a dataset."""
    held: dict[str, Any] = {}

    def named(name: str, given: Any) -> Any:
        if not (isinstance(given, xr.Dataset) or is_fixed_scale(given)):
            return given
        held[name] = given
        return _HELD

    keys = settings | {key: named(key, settings[key]) for key in ("improvement", "younger_ages") if key in settings}
    if isinstance(spouse := keys.get("spouse"), dict) and "table" in spouse:
        keys["spouse"] = spouse | {"table": named("spouse", spouse["table"])}
    if isinstance(tables := keys.get("tables"), dict):
        keys["tables"] = {kind: named(kind, each) for kind, each in tables.items()}
    if isinstance(table, xr.Dataset) and is_by_year(table) and keys.get("improvement") is None:
        held["improvement"], keys["improvement"] = None, _HELD  # it is in the basis
    return Assumptions.of(PensionBasis.checked(keys | {"interest": interest}), None, held)


def _as_read(pensioners: Any) -> pd.DataFrame:
    """A frame of the caller's own, or one that was changed after it was read, is checked as a file would be."""
    if not isinstance(pensioners, pd.DataFrame):
        return read_pensioners(pensioners)
    if "ledger" not in pensioners.attrs or ("status" in pensioners and KIND not in pensioners):
        return read_pensioners(pensioners)
    valid = pensioners["sex"].isin(SEXES) & (pensioners["age"] >= 0) & (pensioners["pension"] >= 0)
    if not valid.all():
        return read_pensioners(pensioners)
    if not (added := [name for name in pensioners if is_benefit(str(name)) and not _is_valid(pensioners[name])]):
        return pensioners
    again = read_pensioners(pensioners[["sex", "age", "pension", *added]])
    read = pensioners.drop(columns=added).assign(**{name: again[name].to_numpy() for name in BOUNDS if name in again})
    unread = [each for each in notices_in(again.attrs) if each.kind in ("column_not_used", "no_pension")]
    read.attrs = pensioners.attrs | attributes(pensioners.attrs, warnings=unread)
    return read


def _is_valid(benefit: pd.Series) -> bool:
    """Whether the column is as `read_pensioners` would give it."""
    name = str(benefit.name)
    return name in BOUNDS and benefit.dtype.kind == "f" and bool(benefit.dropna().between(*BOUNDS[name]).all())
