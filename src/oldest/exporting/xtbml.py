"""Writing the Society of Actuaries' XTbML."""

import xml.etree.ElementTree as ET
from collections.abc import Mapping

import numpy as np
import xarray as xr

from oldest.exporting.csv_rows import printable
from oldest.files import PathLike, write_text

CONTENT_CODES = {"Population Mortality": "84", "Annuitant Mortality": "78", "Projection Scale": "22"}
_AXES = {"age": ("Age", "3", "Age"), "year": ("Year", "2", "Ordinal Date")}


def write_xtbml(
    values: xr.DataArray, path: PathLike, *, name: str, content: str, assumptions: Mapping[str, object]
) -> None:
    """One `Table` for each sex, by age or by age and year. Values keep every digit."""
    description = f"{name}: {values.attrs.get('long_name', values.name)}"
    root = ET.Element("XTbML")
    about = ET.SubElement(root, "ContentClassification")
    _add(about, TableIdentity=0, ProviderDomain="none", ProviderName="oldest", TableReference=assumptions["Made by"])
    ET.SubElement(about, "ContentType", tc=CONTENT_CODES[content]).text = content
    comments = "\n".join(f"{key}: {value}" for key, value in assumptions.items())
    _add(about, TableName=name, TableDescription=description, Comments=comments, KeyWord=content)
    for sex in values["sex"].to_numpy():
        own = values.sel(sex=sex).dropna("age").transpose("age", ...)
        _add_table(root, own, f"{str(sex).capitalize()}. {description}")
    ET.indent(root)
    # The file is in ASCII, with character references, since pymort opens a file in the locale's encoding.
    body = ET.tostring(root, encoding="us-ascii").decode()
    write_text(path, f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n')


def _add_table(root: ET.Element, values: xr.DataArray, description: str) -> None:
    table = ET.SubElement(root, "Table")
    meta = ET.SubElement(table, "MetaData")
    _add(meta, ScalingFactor=0)
    ET.SubElement(meta, "DataType", tc="2").text = "Floating Point"
    ET.SubElement(meta, "Nation", tc="0").text = "Unknown"
    _add(meta, TableDescription=description)
    labels = [values[dim].to_numpy().astype(int) for dim in values.dims]
    for dim, along in zip(values.dims, labels, strict=True):
        axis_name, code, scale = _AXES[str(dim)]
        axis = ET.SubElement(meta, "AxisDef", id=axis_name)
        ET.SubElement(axis, "ScaleType", tc=code).text = scale
        step = np.gcd.reduce(np.diff(along)) or 1
        _add(axis, AxisName=axis_name, MinScaleValue=along.min(), MaxScaleValue=along.max(), Increment=step)
    holder = ET.SubElement(table, "Values")
    for index, row in enumerate(np.atleast_2d(values.to_numpy())):
        parent = holder if values.ndim == 1 else ET.SubElement(holder, "Axis", t=str(labels[0][index]))
        axis = ET.SubElement(parent, "Axis")
        for label, value in zip(labels[-1], row, strict=True):
            ET.SubElement(axis, "Y", t=str(label)).text = np.format_float_positional(value, trim="0")


def _add(parent: ET.Element, **children: object) -> None:
    for tag, text in children.items():
        ET.SubElement(parent, tag).text = printable(str(text))
