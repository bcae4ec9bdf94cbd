"""Users' names in figures, in any script. The figures' own font has Latin, Greek, Cyrillic and a few more."""

import contextlib
import unicodedata
from collections.abc import Iterator

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_JOINS_LETTERS = mpl.__version_info__ >= (3, 11)


def make_legible(figure: Figure) -> list[str]:
    """Give each text a font that has its letters. Failing that, number it, and return its key for the caption."""
    keys: dict[str, str] = {}
    for panel in figure.axes:
        for axis in (panel.xaxis, panel.yaxis):
            # Ticks' labels are written afresh at each drawing.
            if isinstance(axis.get_major_formatter(), mpl.ticker.FuncFormatter | mpl.ticker.FixedFormatter):
                labels = [label.get_text() for label in axis.get_majorticklabels()]
                if not "".join(labels).isascii():
                    axis.set_ticks(axis.get_majorticklocs(), [_drawable(label, keys)[0] for label in labels])
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            words, families = _drawable(text.get_text(), keys)
            text.set(text=words, fontfamily=families)
    return [f"{key} is {words.strip()}." for words, key in keys.items()]


def _drawable(words: str, keys: dict[str, str]) -> tuple[str, list[str]]:
    lacking, families = {ord(letter) for letter in words if unicodedata.category(letter)[0] != "C"}, list[str]()
    if _JOINS_LETTERS or not any(map(_needs_joining, words)):
        for family, letters in _fonts():
            if lacking & letters or not families:
                families.append(family)
            if not (lacking := lacking - letters):
                return words, families
    return keys.setdefault(words, f"[{len(keys) + 1}]"), [_own_font().name]


def _needs_joining(letter: str) -> bool:
    return unicodedata.bidirectional(letter) in ("R", "AL") or unicodedata.category(letter).startswith("M")


def _own_font() -> font_manager.FontEntry:
    path = font_manager.findfont(font_manager.FontProperties())
    return font_manager.FontEntry(path, name=font_manager.get_font(path).family_name)


def _fonts() -> Iterator[tuple[str, set[int]]]:
    """Our own, then this machine's upright ones. The Last Resort font has only a box for each script."""
    plain = [font for font in font_manager.fontManager.ttflist if (font.style, font.weight) == ("normal", 400)]
    for font in [_own_font(), *sorted(plain, key=lambda font: ("Sans" not in font.name, font.name, font.fname))]:
        if not any(word in font.name for word in ("Last Resort", "Emoji")):
            with contextlib.suppress(OSError, RuntimeError):
                yield font.name, set(FT2Font(font.fname).get_charmap())
