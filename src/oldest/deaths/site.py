"""What every download shares: one cookie jar, one host, bounded retries and a bounded size."""

import gzip
import html
import io
import re
import time
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
from tqdm import tqdm

from oldest import limits
from oldest.errors import OldestError
from oldest.settings.download import DownloadSettings

BY_HAND = "Or download the file in a browser, and give its path in the study."
FIRST_PAUSE = 0.5

_REDIRECTS = 10

# Takes a file's content and whether the site stated its length. Returns any sign that the file was cut short.
Judge = Callable[[bytes, bool], str]


@dataclass(frozen=True)
class Answer:
    status: int
    reason: str
    body: bytes

    def __str__(self) -> str:
        return f"error {self.status}" + f" ({self.reason[:80]})" * bool(self.reason)


class Site(requests.Session):
    def __init__(self, settings: DownloadSettings, setting: str, where: str) -> None:
        """`setting` names the setting that holds the site's address."""
        super().__init__()
        self.settings, self.where, self._setting = settings, where, setting
        self.url: str = getattr(settings, setting)
        self.max_redirects = _REDIRECTS
        self.hooks["response"].append(self._stay_on_site)

    def ask(self, method: str, address: str, form: dict[str, str] | None = None, cut: Judge | None = None) -> Answer:
        """The site's answer, after retrying temporary faults. For a file, `cut` checks whether it was cut short."""
        url = self._on_site(urljoin(self.url + "/", address))
        for attempt in range(self.settings.retries + 1):
            time.sleep(FIRST_PAUSE * (2**attempt - 1))
            try:
                with self.request(method, url, data=form, timeout=self.settings.timeout, stream=True) as response:
                    body = _unpacked(self._body(response, cut is not None and response.ok))
                answer = Answer(response.status_code, response.reason, body)
                if answer.status >= 500 or answer.status == 429:
                    said = element(body, "faultstring")
                    fault = f"the site answered with error {answer.status}" + f" ({said})" * bool(said)
                elif cut is not None and response.ok and (sign := cut(body, _states_its_length(response))):
                    fault = f"the file was cut short ({sign})"
                else:
                    return answer
            except requests.Timeout:
                fault = f"the site did not answer within {self.settings.timeout:g} seconds"
            except requests.RequestException as error:
                fault = f"the connection to {urlsplit(url).netloc} failed or stalled ({type(error).__name__})"
            except (gzip.BadGzipFile, zipfile.BadZipFile, EOFError, zlib.error):
                fault = "the file was cut short or damaged (its archive does not open)"
        attempts = f"{self.settings.retries + 1} attempt" + "s" * bool(self.settings.retries)
        raise OldestError(f"{fault}, in {attempts}", where=self.where, remedy=f"Try again later. {BY_HAND}")

    def _body(self, response: requests.Response, progress: bool) -> bytes:
        size = response.headers.get("Content-Length", "")
        total = int(size) if size.isdecimal() else None
        content = bytearray()
        hidden = None if progress else True  # None hides it where there is no terminal
        with tqdm(desc=self.where, total=total, unit="B", unit_scale=True, disable=hidden, leave=False) as bar:
            for chunk in response.iter_content(1 << 16):
                content += chunk
                bar.update(len(chunk))
                if len(content) > limits.FILE_BYTES:
                    raise OldestError("the site sent more data than any of its files should hold", where=self.where)
        return bytes(content)

    def _stay_on_site(self, response: requests.Response, **_: Any) -> None:
        # A 307 redirect would send the password to the other host.
        if response.is_redirect:
            self._on_site(urljoin(response.url, response.headers["Location"]))

    def _on_site(self, url: str) -> str:
        if urlsplit(url)[:2] != urlsplit(self.url)[:2]:
            raise OldestError(
                f"the site pointed to another host, {urlsplit(url).hostname}",
                where=self.where,
                remedy=f"If it has moved there, set `download.{self._setting}`. {BY_HAND}",
            )
        return url


def element(content: bytes, name: str) -> str:
    """The text of the first XML element of that name that has any, in any namespace.

    An XML parser cannot be used, because the faults in Eurostat's guide use a namespace that they do not declare.
    """
    pattern = rf"<(?:\w+:)?{name}(?:\s[^>]*)?>\s*([^<\s][^<]*)<"
    match = re.search(pattern, content[:20_000].decode(errors="replace"))
    return " ".join(html.unescape(match[1]).split())[:300] if match else ""


def _states_its_length(response: requests.Response) -> bool:
    """Whether the response says where it ends. If not, a broken connection looks just like the end of the file."""
    return "Content-Length" in response.headers or "chunked" in response.headers.get("Transfer-Encoding", "")


def _unpacked(content: bytes) -> bytes:
    """The content without any gzip, which Eurostat may send undeclared.

    Neither site should send a zip, but a broken one raises an error here.
    """
    if content.startswith(b"PK\x03\x04"):
        zipfile.ZipFile(io.BytesIO(content)).close()
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.FILE_BYTES)
    return content
