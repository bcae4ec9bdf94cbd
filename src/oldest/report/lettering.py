"""The words on a figure: users' names in any script, and the mark of simulated data."""

import contextlib
import unicodedata
from functools import cache
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from oldest.exporting.plain_text import SIMULATED

SIMULATED_STYLE: dict[str, Any] = {"fontsize": 8, "color": "#b3261e", "fontweight": "bold"}

_JOINS_LETTERS = mpl.__version_info__ >= (3, 11)


def make_legible(figure: Figure) -> list[str]:
    """Give each text a font that has its letters.

    A text that no font can draw is replaced by a number. Returns the sentences that explain those in the caption.
    """
    keys: dict[str, str] = {}
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            # Tick labels are made again at each drawing, so they must be fixed here.
            if isinstance(axis.get_major_formatter(), mpl.ticker.FuncFormatter | mpl.ticker.FixedFormatter):
                labels = [label.get_text() for label in axis.get_majorticklabels()]
                if not "".join(labels).isascii():
                    axis.set_ticks(axis.get_majorticklocs(), [_drawable(label, keys)[0] for label in labels])
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            words, families = _drawable(text.get_text(), keys)
            text.set(text=words, fontfamily=families)
    return [f"{key} is {words.strip()}." for words, key in keys.items()]


def mark_simulated(figure: Figure) -> None:
    """Mark a figure as simulated, since it may be copied without its caption."""
    figure.suptitle(SIMULATED, x=0.995, ha="right", **SIMULATED_STYLE)


def _drawable(words: str, keys: dict[str, str]) -> tuple[str, list[str]]:
    own = font_manager.findfont(font_manager.FontProperties())
    lacking = {ord(letter) for letter in words if unicodedata.category(letter)[0] != "C"} - _letters(own)
    families = [font_manager.get_font(own).family_name]
    for path in _installed() if lacking else ():
        if lacking & _letters(path):
            font_manager.fontManager.addfont(path)  # matplotlib's own list may be older than the font
            families.append(FT2Font(path).family_name)
            if not (lacking := lacking - _letters(path)):
                break
    if lacking or (any(map(_needs_joining, words)) and not _JOINS_LETTERS):
        return keys.setdefault(words, f"[{len(keys) + 1}]"), families[:1]
    return words, families


def _needs_joining(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter).startswith("M")


@cache
def _installed() -> list[str]:
    """The paths of the installed fonts, with the regular and sans-serif ones first."""
    return sorted(font_manager.findSystemFonts(), key=lambda path: ("Regular" not in path, "Sans" not in path, path))


@cache
def _letters(path: str) -> frozenset[int]:
    with contextlib.suppress(OSError, RuntimeError):
        font = FT2Font(path)
        # A last-resort font has a box for every letter, and matplotlib cannot draw a font of coloured emoji.
        if font.scalable and not any(word in font.family_name.replace(" ", "") for word in ("LastResort", "Emoji")):
            return frozenset(font.get_charmap())
    return frozenset()
