"""The constants as the pages of the specification give them."""

import re

from tests.support import ROOT


def documented_constants(page):
    text = (ROOT / f"docs/methods/{page}.md").read_text(encoding="utf-8").partition("## The constants")[2]
    return {name: float(value) for name, value in re.findall(r"(?m)^\| `(\w+)` \| ([\d.]+) \|", text)}
