"""Reading rates or a scale from XTbML. A table of the wrong kind is refused."""

import re
import warnings
import xml.etree.ElementTree as ET
from typing import Any

import pandas as pd

from oldest.errors import OldestError
from oldest.reading.labels import sex_named_in
from oldest.tables.meaning import Described


def xtbml_rows(text: str, where: str, *, scale: bool, part: int | None) -> tuple[pd.DataFrame, bool]:
    """Rows of `sex` (None if the file does not say), `age`, `value` and perhaps `year`; and whether it is simulated."""
    parts, simulated = xtbml_tables(text, where, scale=scale, part=part)
    return pd.concat([rows for rows, _ in parts]), simulated


def xtbml_tables(
    text: str, where: str, *, scale: bool, part: int | None
) -> tuple[list[tuple[pd.DataFrame, Described]], bool]:
    """As `xtbml_rows`, for each table with what is said of it. `sex` is also None where its titles disagree."""
    document = _parse(text, where)
    about, tables = document.ContentClassification, list(document.Tables)
    content, name = about.ContentType or "unknown", about.TableName or ""
    Described(content, ("", name)).require_kind(where, scale)
    descriptions = [table.MetaData.TableDescription or "" for table in tables]
    sexes = [_sex(each, about.TableName, about.TableDescription) for each in descriptions]
    one_each = None not in sexes and len(set(sexes)) == len(sexes)
    if not tables or (part or 0) > len(tables) or (part is None and len(tables) > 1 and not one_each):
        listed = "; ".join(f"{number}: {each[:120]}" for number, each in enumerate(descriptions[:6], start=1))
        raise OldestError(f"holds {len(tables)} tables", where=where, remedy=f"Choose with `part`. {listed}")
    parts = []
    for index in [part - 1] if part else range(len(tables)):
        sex, said = sexes[index], Described()
        if about.ProviderName != "oldest":  # the titles of our own files are the user's, and mean nothing
            # Where the parts are for different sexes, the file's name cannot speak for each.
            names = (descriptions[index], name, about.TableDescription or "")
            said = Described(content, names, len(set(sexes)) > 1, about.ProviderName or "")
            said.require(where, scale=scale)
            sex = said.sex()
        rows = _rows(tables[index], where, scale, is_last=index == len(tables) - 1)
        parts.append((rows.assign(sex=sex, **({} if scale else _own_year(about))), said))
    return parts, "SIMULATED DATA" in name


def _own_year(about: Any) -> dict[str, int]:
    """XTbML has no place for a table's year, but our own files give it among their comments."""
    found = about.ProviderName == "oldest" and re.search(r"(?m)^table_year: (\d{4})$", about.Comments or "")
    return {"table_year": int(found[1])} if found else {}


def _parse(text: str, where: str) -> Any:
    from pymort import MortXML

    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise OldestError("has a document type declaration, which XTbML never has", where=where, remedy="Remove it.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pymort's own deprecations
            return MortXML(text.strip())
    except ET.ParseError as error:
        raise OldestError(f"is damaged XML ({error})", where=where, remedy="Fetch or export it again.") from None
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        cause = "lacks an element that XTbML needs" if isinstance(error, AttributeError) else f"is not XTbML ({error})"
        raise OldestError(cause, where=where, remedy="Give a CSV of age and q instead.") from None


def _sex(*texts: str | None) -> str | None:
    """The sex in the first text that names one. Our own files put it first, ahead of a title that may name either."""
    lead = (texts[0] or "").partition(". ")[0]
    return next(filter(None, (sex_named_in(text or "") for text in (lead, *texts))), None)


def _rows(table: Any, where: str, scale: bool, *, is_last: bool) -> pd.DataFrame:
    axes = [(axis.AxisName or "").strip().casefold() for axis in table.MetaData.AxisDefs]
    values, final = table.Values["vals"], table.MetaData.AxisDefs[-1] if axes else None
    # Ultimate rates may stand under the one duration at which they start; select rates come before them.
    if is_last and axes == ["age", "duration"] and final and final.MinScaleValue == final.MaxScaleValue:
        axes, values = ["age"], values.droplevel(1) if values.index.nlevels == 2 else values
    allowed = [["age"], ["age", "year"]] if scale else [["age"]]
    if axes not in allowed or values.index.nlevels != len(axes):
        raise OldestError(
            f"runs by {' and '.join(axes)}, not by age{' and year' * scale}",
            where=where,
            remedy="For a select and ultimate table, choose the ultimate rates with `part`.",
        )
    if table.MetaData.ScalingFactor != 0:
        raise OldestError("has a scaling factor", where=where, remedy="Give a CSV of the plain rates instead.")
    return values.rename("value").rename_axis(axes).reset_index()
