"""Getting a file's bytes out of whatever wraps them, within the size limits."""

import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from oldest import limits
from oldest.errors import OldestError
from oldest.settings.data_file import DataFile

_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, NotImplementedError)
_DEEPEST_WRAPPING = 3


@dataclass(frozen=True)
class Content:
    where: str
    data: bytes
    is_workbook: bool = False


def unpack(file: DataFile, preferred: Sequence[str] = ()) -> Content:
    """The content of a plain, gzipped or zipped file, told apart by its first bytes and not by its name.

    `preferred` holds patterns for the member to take from a zip of several, best first.
    """
    where, data = file.path, _read(file.path)
    if file.sha256 and (found := hashlib.sha256(data).hexdigest()) != file.sha256:
        raise OldestError(
            f"is not the file that `sha256` pins: its own is {found}, not {file.sha256}",
            where=where,
            remedy="Put back the pinned file. Or, to take this one, change or remove `sha256`.",
        )
    try:
        for _ in range(_DEEPEST_WRAPPING):
            if data.startswith(b"\x1f\x8b"):
                data = _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), where)
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "xl/workbook.xml" in archive.namelist():
                    unpacked = sum(member.file_size for member in archive.infolist())
                    _within(unpacked, limits.WORKBOOK_UNPACKED_BYTES, "unpacks to", where)
                    return Content(where, data, is_workbook=True)
                name = _member(archive, file, preferred)
                where = f"{where}, {name}"
                _within(archive.getinfo(name).file_size, limits.UNPACKED_BYTES, "unpacks to", where)
                data = _bounded(archive.open(name), where)
            elif data.startswith(b"\xd0\xcf\x11\xe0"):
                raise OldestError(
                    "is an old .xls workbook, or one with a password", where=where, remedy="Save it as .xlsx or CSV."
                )
            else:
                return Content(where, data)
    except (*_DAMAGE, OSError, ValueError) as error:
        if isinstance(error, OldestError):
            raise
        raise OldestError(f"cannot be unpacked ({error})", where=where, remedy="Fetch or pack it again.") from None
    raise OldestError("is packed too many times over", where=where, remedy="Unpack it first.")


def _read(path: str) -> bytes:
    try:
        file = Path(path)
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


def _bounded(stream: IO[bytes] | gzip.GzipFile, where: str) -> bytes:
    # Sized first without keeping anything, so that refusing a vast file takes no memory.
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
    for pattern in (*preferred, r"^(?!(.*/)?(readme|licen[cs]e)|.*metadata).*\.(csv|tsv|txt|px|xlsx|xml)$"):
        if matches := [name for name in names if re.search(pattern, name, re.IGNORECASE)]:
            names = matches
            break
    if len(names) != 1:
        listed = ", ".join((names or everything)[:6]) or "nothing"
        raise OldestError(
            f"holds {len(names)} files that could be meant" if names else "holds no such file",
            where=file.path,
            remedy=f"Name one with `member`. Among them: {listed}. "
            + (file.written_with(member=(names or everything)[0]) if everything else ""),
        )
    return names[0]


def _naming(code: str, names: list[str]) -> list[str]:
    """Those with `code` as a whole part, as in CAN/STATS/ or CAN.Deaths_1x1.txt."""
    return [name for name in names if re.search(rf"(^|/){re.escape(code)}(/|\.|death|pop)", name, re.IGNORECASE)]
