"""Numbers as locales write them, and which decimal mark a column's own values prove."""

import math
import re
from collections.abc import Iterable, Sequence

from oldest.reading import words

MISSING = words.MISSING

_GAPS = " '\u2019\u00a0\u202f\u2009"
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}([{group}{_GAPS}])[0-9]{{3}}(?:\1[0-9]{{3}})*)"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, group in (".,", ",.")
}
# The minus sign, and the full-width figures of East Asian keyboards.
_AS_ASCII = str.maketrans({"\u2212": "-"} | {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789+-.,"})
_PLAIN_LIST = re.compile(r"(?:[0-9]{1,14}+(?:\.[0-9]++)?+\|)++")
_TWO_WAYS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PROOF = 1000  # after this many values with a decimal point, a value with a decimal comma is a fault
_OTHER = {".": ",", ",": "."}
_FLAGGED = re.compile(
    rf"(.*?\d|:)(?: ?(?:[{words.FLAG_LETTERS}]{{1,4}}\b|[@|][a-z]\w*|\([a-z]+\)|\[[^\]]*\]|[*†‡¹²³]+)){{1,3}}",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"\((\d*[.,]\d+ ?%?|\d+ ?%)\)")
_FIGURE = re.compile(rf"[+-]?[.,]?\d[\d.,{_GAPS}]*(?:[eE][+-]?\d+)?")


def _is_plain(text: str) -> bool:
    """Whether the text is digits with at most one point. Nearly every cell is, and can skip the slower patterns."""
    return text.replace(".", "", 1).isdecimal() and text.isascii()


def unflagged(text: str) -> str:
    """An office's cell as a plain number: without a flag such as "p", 0 for its mark of none, "." if it is withheld."""
    if text[-1:].isdigit() and "@" not in text:
        return text
    if text.casefold() in words.NONE:
        return "0"
    if text.casefold() in words.WITHHELD:
        return "."
    return match[1] if (match := _FLAGGED.fullmatch(text)) else text


def without_per_cent(text: str) -> str:
    return text.rstrip("%‰").rstrip()


def is_number(text: str) -> bool:
    """Whether the text looks like a number, in any locale."""
    return bool(_FIGURE.fullmatch(unflagged(text).translate(_AS_ASCII)))


def is_figure(text: str) -> bool:
    """A number, or a mark in its place."""
    return _is_plain(text) or (bool(text) and (is_number(text) or unflagged(text).casefold() in MISSING))


def is_value(text: str) -> bool:
    """A figure, with or without a per cent sign; or a fraction in brackets, which is negative."""
    return _is_plain(text) or is_figure(without_per_cent(text)) or bool(_BRACKETED.fullmatch(text))


def parse_number(text: str, decimal: str) -> float:
    """The number, or NaN for a missing value. Raises ValueError with the cause."""
    if decimal == "." and len(text) < 15 and _is_plain(text):
        return float(text)
    if text.casefold() in MISSING:
        return math.nan
    text = text.translate(_AS_ASCII)
    match = _PATTERNS[decimal].fullmatch(text)
    if not match:
        if _PATTERNS[_OTHER[decimal]].fullmatch(text):
            raise ValueError(f"is not written with '{decimal}' as the decimal mark, as the other numbers are")
        raise ValueError("is not a number")
    value = float((text.replace(match[1], "") if match[1] else text).replace(",", "."))
    if not abs(value) < 1e15:
        raise ValueError("is too large to be real")
    return value


def parse_with_point(text: str) -> float:
    return parse_number(text, ".")


def are_plain(texts: Sequence[str]) -> bool:
    """Whether every text is digits with at most one point, so that all can be read at once."""
    joined = "|".join(texts) + "|"
    return joined.count("|") == len(texts) and bool(_PLAIN_LIST.fullmatch(joined))


def reads_two_ways(text: str) -> bool:
    return bool(_TWO_WAYS.fullmatch(text))


def proven_decimal(texts: Iterable[str]) -> str | None:
    """The decimal mark that a column's values prove, if they do."""
    votes = {".": 0, ",": 0}
    round_groups = set()
    has_whole = False
    for written in texts:
        text = written if written.isascii() else written.translate(_AS_ASCII)
        if text.isdigit():
            has_whole = True
        elif text[-4:-3] != "." and _is_plain(text):
            votes["."] += 1
            if votes["."] > _PROOF and not votes[","]:
                return "."
        elif match := _TWO_WAYS.fullmatch(text):
            if text.endswith("0"):
                round_groups.add(match[1])
        else:
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # A format that writes both 987 and 1.230 uses the point for thousands. Otherwise it would write 987.000, or 1.23.
    if has_whole and len(round_groups) == 1:
        return _OTHER[round_groups.pop()]
    return None
