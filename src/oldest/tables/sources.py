"""A table of rates or an improvement scale, from a population, the SOA's collection or a user's file."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.datasets import attributes, file_attributes, source_attributes, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.reading.containers import unpack
from oldest.reading.read import one_sheet, origin_of, read_tables
from oldest.reading.table import Table
from oldest.reading.text import decode, is_web_page
from oldest.settings.base import SEXES, BySex
from oldest.settings.data_file import DataFile
from oldest.settings.example_files import located
from oldest.settings.rate_source import RateSource, ScaleSource
from oldest.tables.published import published_xtbml
from oldest.tables.read_xtbml import xtbml_rows

Populations = Mapping[str, xr.Dataset]
Part = tuple[pd.DataFrame, dict[str, Any]]

_LARGEST_IMPROVEMENT = 0.2
_SOA_CSV = "rowcolumn"  # heads the ages in a CSV from the SOA's site


def read_rates(
    source: RateSource | PathLike | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """`q(sex, age)` from a file's path, an SOA number, or the keys of `RateSource`. `tables` are the populations'."""
    return _read(RateSource.checked(_keys(source)), "q", tables or {})


def read_scale(
    source: RateSource | PathLike | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """As `read_rates`, for `improvement(sex, age)` or `improvement(sex, year, age)`."""
    chosen = ScaleSource.checked(_keys(source))
    if chosen.rate is None:
        return _read(chosen, "improvement", tables or {})
    flat = xr.DataArray(chosen.rate, {"sex": list(SEXES), "age": np.arange(limits.OLDEST_AGE + 1)}, ("sex", "age"))
    return xr.Dataset({"improvement": flat}, attrs=attributes())


def _keys(source: Any) -> Any:
    if isinstance(source, RateSource):
        return source.plain()
    return dict(source) if isinstance(source, Mapping) else {"soa" if isinstance(source, int) else "file": source}


def _read(source: RateSource, name: str, tables: Populations) -> xr.Dataset:
    if source.population:
        if source.population not in tables:
            raise OldestError(f"the table of the population '{source.population}' was not supplied")
        table = tables[source.population]
        attrs = attributes(table.attrs) | {"table_year": table.attrs["table_year"]}
        return xr.Dataset({name: table[name]}, attrs=attrs)
    given = source.soa or source.file
    by_sex: Any = {sex: getattr(given, sex) for sex in SEXES} if isinstance(given, BySex) else {None: given}
    parts = [_one(each, sex, name, source.part) for sex, each in by_sex.items() if each]
    attrs = attributes(*(origin for _, origin in parts))
    where = attrs["source"].replace("\n", ", ")
    if len({"year" in rows for rows, _ in parts}) > 1:
        raise OldestError("one sex's scale has years and the other's has none", where=where)
    rows = pd.concat([rows for rows, _ in parts])
    if "table_year" in rows and rows["table_year"].nunique() == 1:
        attrs["table_year"] = int(rows["table_year"].iloc[0])
    dims = [dim for dim in ("sex", "year", "age") if dim in rows]
    values = xr.DataArray.from_series(rows.set_index(dims)["value"]).sortby(dims)
    meaning = "q, as read" if name == "q" else "improvement in q from the year before"
    return xr.Dataset({name: values.assign_attrs(long_name=meaning)}, attrs=attrs)


def _one(given: int | DataFile, sex: str | None, name: str, part: int | None) -> Part:
    scale = name != "q"
    if isinstance(given, int):
        where, data = f"SOA table {given}", published_xtbml(given)
        rows, simulated = xtbml_rows(decode(data, where), where, scale=scale, part=part)
        origin = source_attributes(where, hashlib.sha256(data).hexdigest(), simulated=simulated)
    else:
        file = located(given)
        content, where, sex = unpack(file), given.path, sex or file.sex
        text = "" if content.is_workbook else decode(content.data, where)
        if text.lstrip().startswith("<") and not is_web_page(text):
            rows, simulated = xtbml_rows(text, where, scale=scale, part=part)
            origin = file_attributes(file.path, simulated=simulated)
        elif part:
            raise OldestError("is not XTbML, so it has no parts", where=where, remedy="Remove `part`.")
        else:
            rows, origin = _tabulated(file.model_copy(update={"sex": sex}), name)
    return _checked(_of_sex(rows, sex, where), name, where), origin


def _of_sex(rows: pd.DataFrame, sex: str | None, where: str) -> pd.DataFrame:
    """What the study says must agree with what the table says: the SOA's numbers put either sex first."""
    if rows["sex"].isna().any():
        if sex is None:
            remedy = "Give it under its sex, as in `soa: {male: 2790}` or `file: {male: table.xml}`."
            raise OldestError("does not say which sex it is for", where=where, remedy=remedy)
        return rows.assign(sex=sex)
    if sex and sex not in set(rows["sex"]):
        raise OldestError(f"is for {rows['sex'].iloc[0]}s, but the study gives it for {sex}s", where=where)
    return rows[rows["sex"] == sex] if sex else rows


def _tabulated(file: DataFile, name: str) -> Part:
    def recognises(roles: set[str]) -> bool:
        return ("age" in roles and bool(roles & {name, *SEXES})) or roles >= {_SOA_CSV, "1"}

    tables = read_tables(file, recognises, f"age and {name}")
    if len({tuple(table.headings) for table in tables}) > 1:
        raise OldestError(f"has {len(tables)} sheets of rates", where=file.path, remedy=one_sheet(file, tables))
    simulated = any(table.simulated or ("data" in table and "simulated" in table.distinct("data")) for table in tables)
    rows = pd.concat([part for table in tables for part in _columns(table, name)])
    return rows, origin_of(tables) | {"simulated": int(simulated)}


def _columns(table: Table, name: str) -> list[pd.DataFrame]:
    if _SOA_CSV in table:
        if "2" in table:
            raise OldestError("is a select table", where=table.where, remedy="Give its XTbML or number, with `part`.")
        ages, columns = table.ages(_SOA_CSV), {"1": np.full(len(table), table.sex, dtype=object)}
    else:
        ages, columns = table.ages(), table.columns_by_sex(name)
    years = {"year": table.years()} if "year" in table and name != "q" else {}
    about = {"table_year": table.years("tableyear")} if "tableyear" in table else {}
    parts = []
    for column, sex in columns.items():
        keys = {"sex": sex, **years, "age": ages}
        table.refuse_repeats(list(keys.values()), " and ".join(keys))
        # Side by side, one sex's rates may stop before the other's.
        values = table.numbers(column, missing=column in SEXES)
        parts.append(pd.DataFrame(keys | about | {"value": values}).dropna(subset="value"))
    return parts


def _checked(rows: pd.DataFrame, name: str, where: str) -> pd.DataFrame:
    keys = [key for key in ("year", "age") if key in rows]
    if rows.empty or rows.duplicated(["sex", *keys]).any():
        raise OldestError("has no rates" if rows.empty else "gives a rate twice", where=where)
    rows = rows[rows["age"] <= limits.OLDEST_AGE]
    in_range = rows["age"].ge(0).all() and ("year" not in rows or rows["year"].between(1000, limits.LAST_YEAR).all())
    if rows.empty or not in_range:
        raise OldestError("has an impossible age or year", where=where)
    low, high = (0, 1) if name == "q" else (-_LARGEST_IMPROVEMENT, _LARGEST_IMPROVEMENT)
    if len(wrong := rows[~rows["value"].between(low, high)]):
        raise OldestError(
            f"has {name} = {wrong['value'].iloc[0]:g} at age {wrong['age'].iloc[0]}, outside {low} to {high}",
            where=where,
            remedy="Give plain fractions, not rates per hundred or per thousand.",
        )
    for sex, own in rows.groupby("sex"):
        for key in keys:
            if gaps := set(range(own[key].min(), own[key].max() + 1)) - set(own[key]):
                raise OldestError(f"has no {sex} rate for the {key}s {spans(sorted(gaps))}", where=where)
        if len(own) < own[keys].nunique().prod():
            raise OldestError(f"lacks {sex} rates for some ages in some years", where=where)
    return rows
