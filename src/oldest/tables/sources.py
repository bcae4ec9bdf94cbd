"""A table of rates or an improvement scale, from a population, the SOA's collection or a user's file."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oldest import limits
from oldest.basis.scale import scaled
from oldest.basis.stored_scales import constant_improvement
from oldest.basis.table_errors import with_errors_of
from oldest.datasets import attributes, file_attributes, notices_in, source_attributes, source_of, spans
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.notices import note, serious
from oldest.reading.containers import unpack
from oldest.reading.held import Frame, takes_frames
from oldest.reading.remedies import Outcome, WrongFiguresError, read_or_advise
from oldest.reading.text import decode, is_web_page
from oldest.reading.units import IN_DOUBT
from oldest.settings.base import SEXES, BySex, for_sex
from oldest.settings.data_file import DataFile
from oldest.settings.rate_source import RateSource, ScaleSource, Source, projection_key
from oldest.tables.meaning import Described, as_rates, as_scale
from oldest.tables.published import published_xtbml
from oldest.tables.rate_columns import QUANTITIES
from oldest.tables.rate_files import tabulated_rates
from oldest.tables.read_xtbml import xtbml_tables

Populations = Mapping[str, xr.Dataset]
Part = tuple[pd.DataFrame, dict[str, Any]]

_SHOWN_AGES = (65, 85)


@takes_frames
def read_rates(
    source: RateSource | PathLike | Frame | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """Read a table of q by age.

    Parameters
    ----------
    source : int, str, path, pandas.DataFrame or dict
        A table's number at the Society of Actuaries, or a file or frame. A dict has the key `soa` or `file`, with one
        table or one for each sex. It may also have `table_year`, `percentage`, `age_rating`, `age_basis` and `part`.
    tables : dict, optional
        Tables from `build_table`, under the names that a `population` key may use.

    Returns
    -------
    xarray.Dataset
        `q(sex, age)`.

    Examples
    --------
    >>> table = oldest.read_rates({"soa": {"female": 2791, "male": 2790}, "table_year": 2014})
    >>> float(table["q"].sel(sex="male", age=100))
    0.36843
    """
    chosen = RateSource.checked(source_keys(source))
    table = _read(chosen, "q", tables or {})
    table = dated(table, chosen.table_year, _name_of(table, chosen)) if chosen.table_year else table
    return _adjusted(table, chosen)


def scheme_table(source: Mapping[str, Any], tables: Populations) -> xr.Dataset:
    """As `read_rates`, with any draws of a population's table, which a scheme's risk and disclosures allow for."""
    table = read_rates(source, tables)
    return with_errors_of(table, tables[source["population"]]) if source.get("population") else table


def dated(table: xr.Dataset, year: int, name: str) -> xr.Dataset:
    """Label the table with `year`.

    The study's year prevails, with a warning, since it may have been copied by mistake.
    """
    own = int(table.attrs.get("table_year", year))
    text = (
        f"{name} is for {own}, but `table_year` says {year}. Its rates were taken unchanged to be those of {year}. "
        f"Unless {own} is wrong, remove `table_year: {year}`: only an `improvement` moves rates to another year."
    )
    warnings = [(serious if abs(own - year) > 1 else note)("table_years_differ", text)] * (own != year)
    return table.assign_attrs(attributes(table.attrs, warnings=warnings) | {"table_year": year})


def _name_of(table: xr.Dataset, chosen: RateSource) -> str:
    return f"The table of {chosen.population}" if chosen.population else source_of(table)


def _adjusted(table: xr.Dataset, chosen: RateSource) -> xr.Dataset:
    """The table at its `percentage` and `age_rating`, with a note that says so."""
    if chosen.percentage is None and chosen.age_rating is None:
        return table
    parts, said = [], {}
    for sex in map(str, table["sex"].to_numpy()):
        percentage, rating = for_sex(chosen.percentage, sex) or 100, for_sex(chosen.age_rating, sex) or 0
        q = table["q"].sel(sex=[sex])
        q = q.copy(data=scaled(q.to_numpy(), percentage / 100)).assign_coords(age=q["age"] - rating)
        parts.append(q.sel(age=slice(0, limits.OLDEST_AGE)))
        years = f"{abs(rating)} year{'s' * (abs(rating) > 1)} {'older' if rating > 0 else 'younger'}"
        said[sex] = f"{percentage:g}% of its q" + f" for {years}" * bool(rating)
    alike = len(set(said.values())) == 1
    basis = said[sex] if alike else " and ".join(f"{text} ({sex}s)" for sex, text in said.items())
    attrs = attributes(table.attrs, warnings=[note("chosen_basis", f"{_name_of(table, chosen)} is taken at {basis}.")])
    q = xr.concat(parts, "sex", join="outer")
    # The sex that is rated the older closes first.
    q = q.where(q.notnull() | ((q == 1).cumsum("age") == 0), 1).assign_attrs(long_name=f"q, at {basis}")
    return xr.Dataset({"q": q}, attrs=table.attrs | attrs | {"adjusted": basis})


@takes_frames
def read_scale(
    source: Source | PathLike | Frame | int | Mapping[str, Any], tables: Populations | None = None
) -> xr.Dataset:
    """Read an improvement scale.

    Parameters
    ----------
    source : int, str, path, pandas.DataFrame or dict
        A table's number at the Society of Actuaries, or a file or frame. A dict has the key `soa` or `file`, with one
        table or one for each sex. It may also have `sign`. `{"rate": 0.01}` is one rate for all ages and years.
    tables : dict, optional
        Tables from `build_table`, under the names that a `population` key may use.

    Returns
    -------
    xarray.Dataset
        `improvement(sex, age)` or `improvement(sex, year, age)`: the yearly fall in q, as a share of q.

    Examples
    --------
    >>> scale = oldest.read_scale({"soa": {"female": 2799, "male": 2798}})
    >>> float(scale["improvement"].sel(sex="male", year=2030, age=65))
    0.008
    """
    chosen = ScaleSource.checked(source_keys(source))
    if chosen.projection:
        if (scale := (tables or {}).get(projection_key(chosen.projection))) is None:
            raise OldestError(f"the scale of the projection '{chosen.projection}' was not supplied")
        idle = chosen.unused("part sign", "it is given for a projection")
        return scale.assign_attrs(attributes(scale.attrs, warnings=idle))
    if chosen.rate is None:
        return _read(chosen, "improvement", tables or {})
    flat = xr.DataArray(chosen.rate, {"sex": list(SEXES), "age": np.arange(limits.OLDEST_AGE + 1)}, ("sex", "age"))
    return xr.Dataset(
        {"improvement": flat}, attrs=attributes(warnings=chosen.unused("part sign", "the scale is one rate"))
    )


def source_keys(source: Any) -> Any:
    if isinstance(source, Source):
        return source.model_dump(mode="json", exclude_defaults=True)
    if isinstance(source, float) or (isinstance(source, int) and source == 0):
        return {"rate": source}
    return dict(source) if isinstance(source, Mapping) else {"soa" if isinstance(source, int) else "file": source}


def _read(source: Source, name: str, tables: Populations) -> xr.Dataset:
    if source.population:
        if source.population not in tables:
            raise OldestError(f"the table of the population '{source.population}' was not supplied")
        table = tables[source.population]
        idle = source.unused("part" if name == "q" else "part sign", "it is given for a population")
        own = table[["q"]] if name == "q" else constant_improvement(table)
        attrs = attributes(own.attrs, warnings=idle) | {"table_year": table.attrs["table_year"]}
        return xr.Dataset({name: own[name]}, attrs=attrs)
    given = source.soa or source.file
    by_sex: Any = {sex: getattr(given, sex) for sex in SEXES} if isinstance(given, BySex) else {None: given}
    parts = [_one(each, sex, name, source) for sex, each in by_sex.items() if each]
    attrs = attributes(*(origin for _, origin in parts))
    where = attrs["source"].replace("\n", ", ")
    if len({"year" in rows for rows, _ in parts}) > 1:
        raise OldestError("one sex's scale has years and the other's has none", where=where)
    rows = pd.concat([rows for rows, _ in parts])
    years = rows["table_year"].dropna().unique() if "table_year" in rows else []
    if len(years) == 1:
        attrs["table_year"] = int(years[0])
    elif len(years) and name == "q":
        text = f"{where} has rates for different years, {spans(years)}. They were taken unchanged, as one table."
        attrs = attributes(attrs, warnings=[serious("table_years_differ", text)])
    dims = [dim for dim in ("sex", "year", "age") if dim in rows]
    values = xr.DataArray.from_series(rows.set_index(dims)["value"]).sortby(dims)
    meaning = "q, as read" if name == "q" else "improvement in q from the year before"
    return xr.Dataset({name: values.assign_attrs(long_name=meaning)}, attrs=attrs)


def _one(given: int | DataFile, sex: str | None, name: str, source: Source) -> Part:
    scale, part = name != "q", source.part
    if isinstance(given, int):
        where, data = f"SOA table {given}", published_xtbml(given)
        parts, simulated = xtbml_tables(decode(data, where), where, scale=scale, part=part)
        origin = source_attributes(where, hashlib.sha256(data).hexdigest(), simulated=simulated)
    else:
        content, where, sex = unpack(given), given.path, sex or given.sex
        text = decode(content.data, where) if content.kind == "text" else ""
        if text.lstrip().startswith("<") and not is_web_page(text):
            parts, simulated = xtbml_tables(text, where, scale=scale, part=part)
            idle = given.unused(
                "sheet block sex_codes columns ignore labels rows decimal unit date_order", f"{where} is XTbML"
            )
            origin = attributes(file_attributes(given.path, simulated=simulated), warnings=idle)
        elif part:
            raise OldestError("is not XTbML, so it has no parts", where=where, remedy="Remove `part`.")
        else:

            def read(own: DataFile) -> Part:
                return _as_meant(*tabulated_rates(own, name, source), sex, name, source, where)

            own_sex: DataFile = given.model_copy(update={"sex": sex})
            return read_or_advise(read, own_sex, lambda found: _outcome(name, found))
    return _as_meant(parts, origin, sex, name, source, where)


def _outcome(name: str, part: Part) -> Outcome:
    """Describe the result of a trial remedy. It must look like the wanted rates, with no doubt about sex or unit."""
    rows, origin = part
    doubts = [each for each in notices_in(origin) if each.kind in ("sex_in_doubt", "not_like_mortality", IN_DOUBT)]
    by_sex = dict(list(rows.groupby("sex")))
    is_plausible = QUANTITIES[name].is_plausible
    if doubts or not all(is_plausible(own["age"].to_numpy(), own["value"].to_numpy()) for own in by_sex.values()):
        raise WrongFiguresError("its figures are not like those wanted")
    shown = []
    for sex, own in by_sex.items():
        nearest = own.iloc[[(own["age"] - age).abs().argmin() for age in _SHOWN_AGES]].drop_duplicates("age")
        figures = " and ".join(
            f"{value:.4g} at {age}" for age, value in zip(nearest["age"], nearest["value"], strict=True)
        )
        shown.append(f"{sex} {name} of {figures}")
    return Outcome("; ".join(shown), len(by_sex), is_choice=True)


def _as_meant(
    parts: list[tuple[pd.DataFrame, Described]],
    origin: dict[str, Any],
    sex: str | None,
    name: str,
    source: Source,
    where: str,
) -> Part:
    scale = name != "q"
    parts = [each for each in parts if sex in set(each[0]["sex"])] or parts
    meant = []
    for rows, said in parts:
        if len(said.sexes()) > 1:
            _settle_sex(said, sex, where)
        rows = _checked(_of_sex(rows, sex, where), name, where)
        sign = source.sign if isinstance(source, ScaleSource) else None
        meant.append(as_scale(rows, said, sign, where) if scale else as_rates(rows, said, source, where))
    warnings = [warning for _, said in parts for warning in said.warnings]
    title = " ".join("".join(parts[0][1].names[1:2]).split())
    titles = {origin["source"]: title} if title else {}
    return _checked(pd.concat(meant), name, where), attributes(
        origin | {"titles": json.dumps(titles)}, warnings=warnings
    )


def _settle_sex(said: Described, sex: str | None, where: str) -> None:
    cause = f"is named for {said.sexes()[1]}s, but its rates are described as for {said.sexes()[0]}s"
    if sex is None:
        remedy = "Check it against the publication, and give it under the right sex, as in `soa: {female: 662}`."
        raise OldestError(cause, where=where, remedy=remedy)
    said.warnings.append(serious("sex_in_doubt", f"{where} {cause}. It was taken for {sex}s, as the study says."))


def _of_sex(rows: pd.DataFrame, sex: str | None, where: str) -> pd.DataFrame:
    """The rows for one sex. The study and the table must agree on it, since the SOA's numbers put either sex first."""
    if rows["sex"].isna().any():
        if sex is None:
            remedy = "Give it under its sex, as in `soa: {male: 2790}` or `file: {male: table.xml}`."
            raise OldestError("does not say which sex it is for", where=where, remedy=remedy)
        return rows.assign(sex=sex)
    if sex and sex not in set(rows["sex"]):
        raise OldestError(f"is for {rows['sex'].iloc[0]}s, but the study gives it for {sex}s", where=where)
    return rows[rows["sex"] == sex] if sex else rows


def _checked(rows: pd.DataFrame, name: str, where: str) -> pd.DataFrame:
    keys = [key for key in ("year", "age") if key in rows]
    if rows.empty or rows.duplicated(["sex", *keys]).any():
        raise OldestError("has no rates" if rows.empty else "gives a rate twice", where=where)
    rows = rows[rows["age"] <= limits.OLDEST_AGE]
    in_range = rows["age"].ge(0).all() and ("year" not in rows or rows["year"].between(1000, limits.LAST_YEAR).all())
    if rows.empty or not in_range:
        raise OldestError("has an impossible age or year", where=where)
    low, high = QUANTITIES[name].bounds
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
