"""Holding the docs to what was measured."""

import os
import re
import tempfile
from pathlib import Path
from string import Formatter

from filelock import FileLock

ROOT = Path(__file__).resolve().parent.parent
EVIDENCE = "docs/methods/evidence"

_NUMBER = r"([+-]?\d[\d,]*(?:\.\d+)?%?)"


def documented(page, template, *values, root=ROOT):
    """The page must say `template` once, with these values; or, under OLDEST_UPDATE_DOCS, is made to.

    `page` may be a folder, whose pages must then say it once between them. A figure may be out by one in its last
    place, since machines round differently.
    """
    pieces = list(Formatter().parse(template))
    pattern = "".join(
        r"\s+".join(map(re.escape, re.split(r"\s+", words))) + _NUMBER * (form is not None)
        for words, _, form, _ in pieces
    )
    forms = [form for _, _, form, _ in pieces if form is not None]
    figures = [format(float(value), form) for value, form in zip(values, forms, strict=True)]
    with FileLock(Path(tempfile.gettempdir()) / "oldest-docs.lock"):
        paths = sorted((root / page).glob("*.md")) or [root / page]
        found = [(path, each) for path in paths for each in re.finditer(pattern, path.read_text(encoding="utf-8"))]
        assert len(found) == 1, f"{page} should say once: {template.format(*map(float, values))}"
        ((path, said),) = found
        if os.environ.get("OLDEST_UPDATE_DOCS"):
            text = said.string
            for place, figure in reversed(list(enumerate(figures, start=1))):
                text = text[: said.start(place)] + figure + text[said.end(place) :]
            path.write_text(text, encoding="utf-8")
        else:
            assert all(map(agree, said.groups(), figures)), f"{path.name} says: {said[0]}\nIt is now: {figures}"


def row(page, label, forms, *values):
    """A table's row. One format serves for all its cells, or each has its own."""
    forms = forms.split() * (len(values) if " " not in forms else 1)
    documented(page, f"| {label} | {' | '.join(f'{{:{form}}}' for form in forms)} |", *values)


def agree(said, measured):
    said, measured = (re.sub("[%,]", "", each) for each in (said, measured))
    return abs(float(said) - float(measured)) < 1.5 * 10 ** -len(measured.partition(".")[2])
