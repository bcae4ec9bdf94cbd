"""The sections as one self-contained page."""

import base64
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup, escape

from oldest.exporting.briefing import briefing
from oldest.files import PathLike, write_text
from oldest.report.contents import read_contents
from oldest.report.subjects import as_text, gather, in_summary, notices_in
from oldest.settings.base import FIRST_AGE
from oldest.settings.flat import flattened
from oldest.version import __version__


def render_page(
    folders: Sequence[PathLike],
    study: Mapping[str, Any],
    template: Path,
    path: PathLike,
    summary: PathLike | None = None,
) -> list[str]:
    """Write the page, and its summary as text if `summary` is a path. Returns its warnings, the serious ones first."""
    sections = [_load(Path(folder), number) for number, folder in enumerate(folders, start=1)]
    subjects = gather([Path(folder) for folder in folders], sections)
    study = {**study, "title": _heading(sections) if study["title"] is None else study["title"]}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template.parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"prose": _prose, "csv_link": _csv_link, "file_name": _file_name}
    page = environment.get_template(template.name).render(
        title=study["title"],
        subjects=subjects,
        leading=in_summary(subjects),
        sources={digest: name for section in sections for digest, name in section["sources"].items()},
        files=list({json.dumps(file): file for section in sections for file in section.get("files", [])}.values()),
        settings=list(flattened(study)),
        version=__version__,
    )
    write_text(path, page)
    if summary:
        write_text(summary, as_text(subjects))
    return [f"{each.name}: {text}" for level in ("serious", "notes") for each in subjects for text in vars(each)[level]]


def _heading(sections: Sequence[Mapping[str, Any]]) -> str:
    ages = [each["summary"]["first_age"] for each in sections if "first_age" in each.get("summary", {})]
    return f"Mortality at ages {min(ages, default=FIRST_AGE)} and over"


def _prose(text: str) -> Markup:
    """Escape the text for HTML, and set anything in backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _csv_link(text: str) -> str:
    """A link that holds the CSV text. It starts with a byte order mark, by which Excel recognises UTF-8."""
    return "data:text/csv;charset=utf-8," + quote(f"\ufeff{text}", safe=",:")


def _file_name(title: str) -> str:
    return re.sub(r'[\s\\/:*?"<>|&.,]+', "-", title).strip("-")[:80]


def _load(folder: Path, number: int) -> dict[str, Any]:
    section = read_contents(folder)
    for block in [*section["blocks"], *filter(None, [section.get("summary", {}).get("figure")])]:
        if block["kind"] == "figure":
            block["data"] = base64.b64encode((folder / block["file"]).read_bytes()).decode()
    # The blocks under each heading fold away together. A warning that is given for both sexes is shown once.
    known = {str(warning): warning for warning in notices_in(section)}
    parts: list[dict[str, Any]] = [{"heading": "", "blocks": [], "warnings": []}]
    for block in section["blocks"]:
        if block["kind"] == "heading":
            parts.append({"heading": block["text"], "blocks": [], "warnings": []})
        elif block["kind"] == "notice" and block["text"] in known:
            parts[-1]["warnings"].append(known[block["text"]])
        else:
            parts[-1]["blocks"].append(block)
    for part in parts:
        part["serious"], part["notes"] = briefing(part.pop("warnings"))
    return section | {"parts": parts, "id": f"section-{number}"}
