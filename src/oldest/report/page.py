"""The sections as one self-contained page."""

import base64
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from oldest.files import PathLike, write_text
from oldest.report.contents import read_contents
from oldest.version import __version__


def render_page(folders: Sequence[PathLike], study: Mapping[str, Any], template: Path, path: PathLike) -> list[str]:
    """Write the page, and return its warnings."""
    sections = [_load(Path(folder)) for folder in folders]
    # A warning is inherited by every later stage, and is listed once for each subject.
    warnings: dict[str, dict[str, None]] = {}
    for section in sections:
        for warning in section["warnings"]:
            warnings.setdefault(section["title"].rpartition(": ")[0] or section["title"], {})[warning] = None
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["prose"] = _prose
    page = environment.from_string(template.read_text(encoding="utf-8")).render(
        title=study["title"],
        sections=sections,
        warnings=warnings,
        sources={digest: name for section in sections for digest, name in section["sources"].items()},
        files=list({json.dumps(file): file for section in sections for file in section.get("files", [])}.values()),
        settings=list(_flattened(study)),
        version=__version__,
    )
    write_text(path, page)
    return [f"{subject}: {text}" for subject, texts in warnings.items() for text in texts]


def _prose(text: str) -> Markup:
    """Escaped, with `settings` set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _load(folder: Path) -> dict[str, Any]:
    section = read_contents(folder)
    for block in section["blocks"]:
        if block["kind"] == "figure":
            block["data"] = base64.b64encode((folder / block["file"]).read_bytes()).decode()
    return section


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
