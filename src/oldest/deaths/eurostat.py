"""Downloading a country's deaths by single age, `demo_magec`, from Eurostat's open SDMX 2.1 API.

Eurostat may answer with the table, with an XML fault, or with an XML ticket to poll until the table is ready.
"""

import re
import time

from oldest.deaths import site as sites
from oldest.deaths.cut_short import Row, in_last_rows
from oldest.deaths.site import BY_HAND, Site, element
from oldest.errors import OldestError
from oldest.files import PathLike, replacing
from oldest.settings.download import DownloadSettings

_WAITING = ("SUBMITTED", "PROCESSING", "DATA_NOT_YET_AVAILABLE")
_LOST = ("EXPIRED", "UNKNOWN_REQUEST", "ERROR")  # for each of these, Eurostat's guide says to start again
_LONGEST_PAUSE = 20
_CHECK_THE_CODE = f"Check the code: Greece is EL, and the United Kingdom UK. If it is right, try again. {BY_HAND}"


def download_eurostat(code: str, path: PathLike, settings: DownloadSettings | None = None) -> None:
    """Save the table for one of Eurostat's `geo` codes, as TSV. Nothing is written unless it is that table, whole."""
    with Site(settings or DownloadSettings(), "eurostat_url", f"Eurostat demo_magec {code}") as site:
        # The key's parts are frequency, unit, sex, age and country; one left empty means all.
        content = _when_ready(site, f"sdmx/2.1/data/demo_magec/....{code}?format=TSV&compressed=false")
    if not _is_table(content, code):
        raise OldestError(
            "the site has no deaths for that code, or sent something that is not the whole table",
            where=site.where,
            remedy=_CHECK_THE_CODE,
        )
    with replacing(path) as draft:
        draft.write_bytes(content)


def _when_ready(site: Site, query: str) -> bytes:
    deadline = time.monotonic() + site.settings.wait
    for _ in range(site.settings.retries + 1):
        (state, content), pause = _fetch(site, query), 2 * sites.FIRST_PAUSE
        ticket = element(content, "id")
        if state and not re.fullmatch(r"[\w-]+", ticket):
            break
        while state in (*_WAITING, "AVAILABLE"):
            if (left := deadline - time.monotonic()) <= 0:
                raise OldestError(
                    f"the request was queued, and was not ready in {site.settings.wait:g} seconds",
                    where=site.where,
                    remedy=f"Run again later, or raise `download.wait`. {BY_HAND}",
                )
            time.sleep(min(pause, left))
            pause = min(2 * pause, _LONGEST_PAUSE)
            state = _fetch(site, f"1.0/async/status/{ticket}")[0] or "nothing known"
            if state == "AVAILABLE":
                state, content = _fetch(site, f"1.0/async/data/{ticket}")
        if not state:
            return content
        if state not in _LOST:
            break
    raise OldestError(f"the request was queued, and ended as {state}", where=site.where, remedy=f"Run again. {BY_HAND}")


def _fetch(site: Site, address: str) -> tuple[str, bytes]:
    """The state of a queued request, and the body. The state is empty if the body is the answer itself."""
    answer = site.ask("GET", address, cut=_cut_short)
    fault = element(answer.body, "faultstring")
    if (kind := fault.partition(":")[0]) in (*_WAITING, *_LOST):
        return kind, answer.body
    if fault or answer.status >= 400:
        about_the_code = element(answer.body, "faultcode") in ("100", "150") or answer.status == 404
        remedy = _CHECK_THE_CODE if about_the_code else f"Try again later. {BY_HAND}"
        raise OldestError(f"the site refused: {fault or answer}", where=site.where, remedy=remedy)
    return element(answer.body, "status"), answer.body


def _rows(content: bytes) -> list[dict[str, str]]:
    """The labels of each row. There are none unless the headings are this table's and every row is complete."""
    heading, *lines = [line.split("\t") for line in content.decode("utf-8-sig", "replace").splitlines() if line] or [
        [""]
    ]
    dimensions = heading[0].partition("\\")[0].split(",")
    if not {"sex", "age", "geo"} <= set(dimensions) or any(len(line) != len(heading) for line in lines):
        return []
    return [dict(zip(dimensions, line[0].split(","), strict=False)) for line in lines]


def _cut_short(content: bytes, vouched: bool) -> str:
    if b"\\TIME_PERIOD" not in content[:200]:
        return ""
    # A count that lost its last digits looks like any other.
    if not content.endswith(b"\n") and not (vouched and _rows(content)):
        return "its last line is cut off"
    ages = [(row.get("sex", "").lower(), row.get("age", "").removeprefix("Y")) for row in _rows(content)]
    return in_last_rows([Row("", sex, "+" if age == "_OPEN" else age) for sex, age in ages], vouched)


def _is_table(content: bytes, code: str) -> bool:
    return {row.get("geo") for row in _rows(content)} == {code}
