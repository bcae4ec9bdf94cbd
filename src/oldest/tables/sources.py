"""A table of rates or an improvement scale, from a population, the SOA's collection or a user's file."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.datasets import attributes, file_attributes, source_attributes, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import note, serious
from oldest.numerics.life_table import q_from_hazard
from oldest.reading import hints, labels
from oldest.reading.account import short_name
from oldest.reading.containers import unpack
from oldest.reading.held import Frame, takes_frames
from oldest.reading.read import origin_of, read_tables, several_sheets
from oldest.reading.remedies import outcome_of, read_or_advise
from oldest.reading.table import Table
from oldest.reading.text import decode, is_web_page
from oldest.settings.base import SEXES, BySex
from oldest.settings.data_file import DataFile
from oldest.settings.example_files import located
from oldest.settings.rate_source import RateSource, ScaleSource
from oldest.tables.meaning import Described, as_rates, as_scale
from oldest.tables.published import published_xtbml
from oldest.tables.read_xtbml import xtbml_tables

Populations = Mapping[str, xr.Dataset]
Part = tuple[pd.DataFrame, dict[str, Any]]

_LARGEST_IMPROVEMENT = 0.2
_SOA_CSV = "rowcolumn"  # heads the ages in a CSV from the SOA's site
_CENTRAL = ("centralrate", "mx", "centralrates", "centraldeathrate", "centralmortalityrate", "centralrateofmortality")


@takes_frames
def read_rates(
    source: RateSource | PathLike | Frame | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """`q(sex, age)` from a file's path, an SOA number, or the keys of `RateSource`. `tables` are the populations'."""
    return _read(RateSource.checked(source_keys(source)), "q", tables or {})


@takes_frames
def read_scale(
    source: RateSource | PathLike | Frame | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """As `read_rates`, for `improvement(sex, age)` or `improvement(sex, year, age)`."""
    chosen = ScaleSource.checked(source_keys(source))
    if chosen.rate is None:
        return _read(chosen, "improvement", tables or {})
    flat = xr.DataArray(chosen.rate, {"sex": list(SEXES), "age": np.arange(limits.OLDEST_AGE + 1)}, ("sex", "age"))
    return xr.Dataset({"improvement": flat}, attrs=attributes())


def source_keys(source: Any) -> Any:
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
    parts = [_one(each, sex, name, source) for sex, each in by_sex.items() if each]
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


def _one(given: int | DataFile, sex: str | None, name: str, source: RateSource) -> Part:
    scale, part = name != "q", source.part
    if isinstance(given, int):
        where, data = f"SOA table {given}", published_xtbml(given)
        parts, simulated = xtbml_tables(decode(data, where), where, scale=scale, part=part)
        origin = source_attributes(where, hashlib.sha256(data).hexdigest(), simulated=simulated)
    else:
        file = located(given)
        content, where, sex = unpack(file), given.path, sex or file.sex
        text = decode(content.data, where) if content.kind == "text" else ""
        if text.lstrip().startswith("<") and not is_web_page(text):
            parts, simulated = xtbml_tables(text, where, scale=scale, part=part)
            origin = file_attributes(file.path, simulated=simulated)
        elif part:
            raise OldestError("is not XTbML, so it has no parts", where=where, remedy="Remove `part`.")
        else:
            parts, origin = read_or_advise(
                lambda own: _tabulated(own.model_copy(update={"sex": sex or own.sex}), name, source),
                file,
                lambda read: outcome_of(read[0][0][0]["sex"].dropna(), rates=len(read[0][0][0])),
            )
    parts = [each for each in parts if sex in set(each[0]["sex"])] or parts
    meant = []
    for rows, said in parts:
        if len(said.sexes()) > 1:
            _settle_sex(said, sex, where)
        rows = _checked(_of_sex(rows, sex, where), name, where)
        sign = source.sign if isinstance(source, ScaleSource) else None
        meant.append(as_scale(rows, said, sign, where) if scale else as_rates(rows, said, source, where))
    warnings = [warning for _, said in parts for warning in said.warnings]
    return _checked(pd.concat(meant), name, where), attributes(origin, warnings=warnings)


def _settle_sex(said: Described, sex: str | None, where: str) -> None:
    cause = f"is named for {said.sexes()[1]}s, but its rates are described as for {said.sexes()[0]}s"
    if sex is None:
        remedy = "Check it against the publication, and give it under the right sex, as in `soa: {female: 662}`."
        raise OldestError(cause, where=where, remedy=remedy)
    said.warnings.append(serious("sex_in_doubt", f"{where} {cause}. It was taken for {sex}s, as the study says."))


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


def _tabulated(
    file: DataFile, name: str, source: RateSource
) -> tuple[list[tuple[pd.DataFrame, Described]], dict[str, Any]]:
    def recognises(roles: set[str]) -> bool:
        return ("age" in roles and bool(roles & {name, *SEXES, *_CENTRAL * (name == "q")})) or roles >= {_SOA_CSV, "1"}

    tables = read_tables(file, recognises, f"age and {name}")
    if len({tuple(table.headings) for table in tables}) > 1:
        raise several_sheets(f"has {len(tables)} sheets of rates", file, tables)
    simulated = any(table.simulated or ("data" in table and "simulated" in table.distinct("data")) for table in tables)
    said = _described(tables[0], name, source)
    rows = pd.concat([part for table in tables for part in _columns(table, name)])
    if said.names and not file.sex:
        rows["sex"] = said.sex() or (None if any(map(labels.sex_named_in, said.names)) else rows["sex"])
    return [(rows, said)], origin_of(tables) | {"simulated": int(simulated)}


def _described(table: Table, name: str, source: RateSource) -> Described:
    """The SOA's CSV has the titles of its XTbML. In any other, "age last birthday" may be only the age at death."""
    if _SOA_CSV in table:
        found = re.findall(
            r"^(Table Name|Table Description|Content Type|Provider Name):.(.*)", table.title, re.MULTILINE
        )
        texts = {key: text.strip('",\r ') for key, text in found}  # the table's own description is the later
        names = (texts.get("Table Description", ""), texts.get("Table Name", ""))
        said = Described(texts.get("Content Type", ""), names, provider=texts.get("Provider Name", ""))
        said.require(table.where, scale=name != "q")
        return said
    if name == "q" and not source.age_basis and re.search(r"(last|next) birthday|\balb\b", table.title, re.IGNORECASE):
        text = (
            f"{table.where} speaks of age last or next birthday in its title, and was read as from the exact age. "
            "Settle it with `age_basis` beside its `file`."
        )
        return Described(warnings=[serious("age_basis", text)])
    return Described()


def _central_column(table: Table) -> str | None:
    """That of central rates, if there is no q. A lone "m" is one wherever something else gives the sex."""
    if "q" in table:
        return None
    named = {hints.role_named(key) for key in table.file.columns}
    if "male" in table and labels.heading_key(table.headings["male"]) == "m" and "male" not in named:
        if "sex" in table or (table.sex and "female" not in table):
            return "male"
        if "female" not in table and not set(_CENTRAL) & set(table.headings):
            raise OldestError(
                "has a column 'm', which could be central rates or q for males",
                where=table.where,
                remedy="For central rates, give their `sex` beside the `path`. For q, give `columns: {male: m}`.",
            )
    return next((column for column in _CENTRAL if column in table), None)


def _columns(table: Table, name: str) -> list[pd.DataFrame]:
    central = False
    if _SOA_CSV in table:
        if "2" in table:
            raise OldestError("is a select table", where=table.where, remedy="Give its XTbML or number, with `part`.")
        ages, columns = table.ages(_SOA_CSV), {"1": np.full(len(table), table.sex, dtype=object)}
    else:
        column = _central_column(table) if name == "q" else None
        titled = re.search(r"central (death |mortality )?rates?|\bmx\b|death rates \(period", labels.plain(table.title))
        headed_q = "q" in table and labels.heading_key(table.headings["q"]) in ("q", "qx")
        central = bool(column or (name == "q" and titled and not headed_q and "q" not in table.file.columns))
        if "sex" in table and (column or name) not in table:
            remedy = f"Head the column of values {name}, or name it under `columns`."
            raise OldestError("has a column of sexes, and values headed by a sex", where=table.where, remedy=remedy)
        ages, columns = table.ages(), table.columns_by_sex(column or name)
        if central:
            text = f"{short_name(table.where)} was read as central rates m, with q = 1 - exp(-m)."
            table.account.warnings.append(note("central_rates", f"{text} If they are q, head the column q."))
    years = {"year": table.years()} if "year" in table and name != "q" else {}
    about = {"table_year": table.years("tableyear")} if "tableyear" in table else {}
    parts = []
    for column, sex in columns.items():
        keys = {"sex": sex, **years, "age": ages}
        table.refuse_repeats(list(keys.values()), " and ".join(keys))
        # Side by side, one sex's rates may stop before the other's.
        values = table.numbers(column, missing=column in SEXES and not central)
        if central:
            remedy = "Give plain fractions, not rates per hundred or per thousand."
            table.refuse((values < 0) | (values > np.where(ages < 100, 2, 10)), column, "is no central rate", remedy)
            values = q_from_hazard(values)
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
