"""Downloading a country's deaths by single age, `demo_magec`, from Eurostat's open SDMX 2.1 API.

Eurostat may answer with the table, with an XML fault, or with an XML ticket to ask after until the table is ready.
"""

import gzip
import io
import re
import time
import zlib

from oldest import limits
from oldest.deaths import site as sites
from oldest.deaths.site import BY_HAND, Site
from oldest.errors import OldestError
from oldest.files import PathLike, replacing
from oldest.settings.download import DownloadSettings

_WAITING = ("SUBMITTED", "PROCESSING")
_LONGEST_PAUSE = 20


def download_eurostat(code: str, path: PathLike, settings: DownloadSettings | None = None) -> None:
    """Save the table for one of Eurostat's `geo` codes, as TSV. Nothing is written unless it is that table, whole."""
    with Site(settings or DownloadSettings(), "eurostat_url", f"Eurostat demo_magec {code}") as site:
        # The key's parts are frequency, unit, sex, age and country; one left empty means all.
        content = _fetch(site, f"sdmx/2.1/data/demo_magec/....{code}?format=TSV&compressed=false")
        if content.lstrip().startswith(b"<") and (ticket := _element(content, "id")):
            content = _when_ready(site, ticket)
    if not _is_table(content, code):
        raise OldestError(
            "the site has no deaths for that code, or sent something that is not the whole table",
            where=site.where,
            remedy=f"Check the code: Greece is EL, and the United Kingdom UK. {BY_HAND}",
        )
    with replacing(path) as draft:
        draft.write_bytes(content)


def _fetch(site: Site, address: str) -> bytes:
    status, content = site.ask("GET", address, progress=True)
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES)
        except (OSError, EOFError, zlib.error):
            raise OldestError(
                "the site sent a damaged file", where=site.where, remedy=f"Try again. {BY_HAND}"
            ) from None
    if (fault := _element(content, "faultstring")) or status >= 400:
        raise OldestError(
            f"the site refused: {fault or f'error {status}'}",
            where=site.where,
            remedy=f"Check the code: Greece is EL, and the United Kingdom UK. {BY_HAND}",
        )
    return content


def _when_ready(site: Site, ticket: str) -> bytes:
    if not re.fullmatch(r"[\w-]+", ticket):
        return b""
    deadline, pause, status = time.monotonic() + site.settings.wait, 2 * sites.FIRST_PAUSE, _WAITING[0]
    while status in _WAITING and (left := deadline - time.monotonic()) > 0:
        time.sleep(min(pause, left))
        pause = min(2 * pause, _LONGEST_PAUSE)
        status = _element(_fetch(site, f"1.0/async/status/{ticket}"), "status")
    if status == "AVAILABLE":
        return _fetch(site, f"1.0/async/data/{ticket}")
    if status in _WAITING:
        cause, remedy = f"was not ready in {site.settings.wait:g} seconds", "Run again later, or raise `download.wait`."
    else:
        cause, remedy = f"ended as {status or 'nothing known'}", "Run again."
    raise OldestError(f"the request was queued, and {cause}", where=site.where, remedy=f"{remedy} {BY_HAND}")


def _element(content: bytes, name: str) -> str:
    """The text of the first XML element of that name, in any namespace."""
    match = re.search(rf"<(?:\w+:)?{name}>([^<]+)<", content[:20_000].decode(errors="replace"))
    return " ".join(match[1].split())[:300] if match else ""


def _is_table(content: bytes, code: str) -> bool:
    """Its dimensions in the first line, then rows for this country alone, each with a cell for every year."""
    heading, *rows = [line.split("\t") for line in content.decode("utf-8-sig", "replace").splitlines() if line] or [
        [""]
    ]
    dimensions = heading[0].partition("\\")[0].split(",")
    if not rows or not {"sex", "age", "geo"} <= set(dimensions):
        return False
    return all(
        len(row) == len(heading) and dict(zip(dimensions, row[0].split(","), strict=False)).get("geo") == code
        for row in rows
    )
