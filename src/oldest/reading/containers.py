"""Getting a file's bytes out of whatever wraps them, within the size limits."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from oldest import limits
from oldest.errors import OldestError
from oldest.files import on_disk
from oldest.reading.held import held
from oldest.settings.data_file import DataFile

_DAMAGE = (zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, RuntimeError, NotImplementedError)
_DEEPEST_WRAPPING = 3
_WRAPPERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip.open, rb"BZh\d1AY": bz2.open, rb"\xfd7zXZ": lzma.open}

WORKBOOKS = ("xlsx", "xls", "ods")
# How each kind of file begins.
_OPENED = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1",
    "Feather": rb"ARROW1",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "R": rb"RD[ABX][23]\n|[BX]\n\0\0\0|A\r?\n[23]\r?\n\d{5}",
    "JSON-stat": rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{])',
}
_NOT_OPENED = {
    "a PDF": rb"%PDF-",
    "an SPSS file": rb"\$FL[23]",
    "a SAS file": rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*",
    "a NetCDF or HDF5 file": rb"CDF[\x01\x02\x05]|\x89HDF",
    "an SQLite database": rb"SQLite format 3",
    "a 7z or RAR archive": rb"7z\xbc\xaf|Rar!",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
}
# The member by which a zip is known to be a document.
_DOCUMENTS = {"xl/workbook.xml": "xlsx", "content.xml": "ods"}
_OTHER_DOCUMENTS = {"xl/workbook.bin": "an .xlsb workbook", "word/document.xml": "a Word document"}
_DATA_NAMES = (
    r"^(?!(.*/)?(readme|licen[cs]e)|.*metadata).*\.(csv|tsv|txt|px|xlsx?|ods|xml|json|parquet|dta|rds|rda|rdata)$"
)


@dataclass(frozen=True)
class Content:
    where: str
    data: bytes
    is_workbook: bool = False
    kind: str = "text"
    frame: Any = None  # a frame or array that the caller gave


def unpack(file: DataFile, preferred: Sequence[str] = ()) -> Content:
    """The content of a plain or packed file, whose kind is found from its first bytes and not by its name.

    `preferred` holds patterns for the member to take from a zip of several, best first.
    """
    if (frame := held(file.path)) is not None:
        return Content(file.path, b"", kind="frame", frame=frame)
    where, data = file.path, _read(file.path)
    if file.sha256 and (found := hashlib.sha256(data).hexdigest()) != file.sha256:
        raise OldestError(
            f"is not the file that `sha256` pins: its own is {found}, not {file.sha256}",
            where=where,
            remedy="Put back the pinned file. Or, to take this one, change or remove `sha256`.",
        )
    try:
        for _ in range(_DEEPEST_WRAPPING):
            if opener := next((opener for start, opener in _WRAPPERS.items() if re.match(start, data)), None):
                data = _bounded(opener(io.BytesIO(data)), where)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if kind := _document(archive, where):
                    return Content(where, data, True, kind)
                name = _member(archive, file, preferred)
                where = f"{where}, {name}"
                _within(archive.getinfo(name).file_size, limits.UNPACKED_BYTES, "unpacks to", where)
                data = _bounded(archive.open(name), where)
            else:
                kind = _kind(data, where)
                return Content(where, data, kind in WORKBOOKS, kind)
    except (*_DAMAGE, OSError, ValueError) as error:
        if isinstance(error, OldestError):
            raise
        raise OldestError(f"cannot be unpacked ({error})", where=where, remedy="Fetch or pack it again.") from None
    raise OldestError("has too many layers of compression", where=where, remedy="Unpack it first.")


def _kind(data: bytes, where: str) -> str:
    kind = next((kind for kind, start in (_OPENED | _NOT_OPENED).items() if re.match(start, data[:200])), "text")
    if kind in _NOT_OPENED:
        raise _not_opened(kind, where)
    return kind


def _document(archive: zipfile.ZipFile, where: str) -> str | None:
    for name in archive.namelist():
        if name in _OTHER_DOCUMENTS:
            raise _not_opened(_OTHER_DOCUMENTS[name], where)
        if name in _DOCUMENTS:
            unpacked = sum(member.file_size for member in archive.infolist())
            _within(unpacked, limits.WORKBOOK_UNPACKED_BYTES, "unpacks to", where)
            return _DOCUMENTS[name]
    return None


def _not_opened(kind: str, where: str) -> OldestError:
    return OldestError(f"is {kind}, which is not read", where=where, remedy="Save its table as CSV or .xlsx.")


def _read(path: str) -> bytes:
    try:
        file = on_disk(path)
        if file.exists() and not file.is_file():
            raise OldestError("is a folder or a device, not a file", where=path, remedy="Name the file itself.")
        _within(file.stat().st_size, limits.FILE_BYTES, "is", path)
        return file.read_bytes()
    except FileNotFoundError:
        raise OldestError(
            "no such file", where=path, remedy=f"Check the path; a relative one starts from {Path.cwd()}."
        ) from None
    except OSError as error:
        raise OldestError(f"cannot be read ({error.strerror})", where=path) from None


def _within(size: int, limit: int, verb: str, where: str) -> None:
    if size > limit:
        raise OldestError(
            f"{verb} more than the limit of {limit / 1e6:,.0f} MB",
            where=where,
            remedy="Keep only the columns and ages needed, as CSV.",
        )


def _bounded(stream: IO[bytes], where: str) -> bytes:
    # The size is measured first without keeping anything, so that refusing a vast file takes no memory.
    size = 0
    while chunk := stream.read(1 << 22):
        size += len(chunk)
        _within(size, limits.UNPACKED_BYTES, "unpacks to", where)
    stream.seek(0)
    return stream.read()


def _member(archive: zipfile.ZipFile, file: DataFile, preferred: Sequence[str]) -> str:
    everything = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX)", name)]
    names = everything
    if file.member:
        wanted = file.member.casefold()
        names = (
            [name for name in names if wanted in (name.casefold(), Path(name).name.casefold())]
            or _naming(wanted, names)
            or [name for name in names if wanted in name.casefold()]
        )
    elif code := file.population_code():
        # One of HMD's zips has a file for each country, or one for all.
        names = _naming(code, names) or names
    for pattern in (*preferred, _DATA_NAMES):
        if matches := [name for name in names if re.search(pattern, name, re.IGNORECASE)]:
            names = matches
            break
    if len(names) != 1:
        listed = ", ".join((names or everything)[:6]) or "nothing"
        raise OldestError(
            f"holds {len(names)} files that could be meant" if names else "holds no such file",
            where=file.path,
            remedy=f"Name one with `member`. Among them: {listed}.",
            options=[{"member": name} for name in names or everything],
        )
    return names[0]


def _naming(code: str, names: list[str]) -> list[str]:
    """The names that have `code` as a whole part, as in CAN/STATS/ or CAN.Deaths_1x1.txt."""
    return [name for name in names if re.search(rf"(^|/){re.escape(code)}(/|\.|death|pop)", name, re.IGNORECASE)]
