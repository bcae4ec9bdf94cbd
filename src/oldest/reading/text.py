"""From bytes to text, whatever the encoding and line ends."""

import codecs
import re

from oldest.errors import OldestError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Three accented letters running, or a letter in UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")

_STRAY = re.compile("[\udc80-\udcff]")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("windows", _as_windows)


def decode(data: bytes, where: str, *, words_matter: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; else Windows-1252. Lines end in a newline.

    With `words_matter`, text that would come out garbled as Windows-1252 is refused.
    """
    try:
        text = data.decode(_wide_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        if _wide_encoding(data):
            raise OldestError("is damaged or cut short UTF-16 text", where=where, remedy="Save it again.") from None
        # Other code pages differ only in letters, which are never read as numbers. No two bytes become one letter.
        text = data.decode("utf-8", "windows") if stray_lines(data) else data.decode("cp1252", "backslashreplace")
        if words_matter and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            raise OldestError(
                "is in an encoding that cannot be identified", where=f"{where}, line {line}", remedy="Save it as UTF-8."
            ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text:
        raise OldestError("is not a text file or a workbook", where=where, remedy="Save it as CSV or .xlsx.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def stray_lines(data: bytes) -> list[int]:
    """The lines with a byte that is not UTF-8, in a file that mostly is. Only those bytes are read as Windows-1252."""
    if data.isascii() or _wide_encoding(data):
        return []
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not strays or len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return []
    return [number for number, line in enumerate(re.split(r"\r*\n|\r", text), start=1) if _STRAY.search(line)]


def is_web_page(text: str) -> bool:
    return bool(re.match(r"\s*(<!doctype html|<html|<head|<body)", text[:1000], re.IGNORECASE))


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head[1::2].count(0) > len(head) / 3:
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 3:
        return "utf-16-be"
    return None
