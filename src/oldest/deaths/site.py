"""What every download shares: one cookie jar, one host, bounded retries and a bounded size."""

import time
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


class Site(requests.Session):
    def __init__(self, settings: DownloadSettings, setting: str, where: str) -> None:
        """`setting` is the one that holds the site's address."""
        super().__init__()
        self.settings, self.where, self._setting = settings, where, setting
        self.url: str = getattr(settings, setting)
        self.max_redirects = _REDIRECTS
        self.hooks["response"].append(self._stay_on_site)

    def ask(
        self, method: str, address: str, form: dict[str, str] | None = None, progress: bool = False
    ) -> tuple[int, bytes]:
        """The status and body of the answer, once it is not a passing fault."""
        url = self._on_site(urljoin(self.url + "/", address))
        for attempt in range(self.settings.retries + 1):
            time.sleep(FIRST_PAUSE * (2**attempt - 1))
            try:
                with self.request(method, url, data=form, timeout=self.settings.timeout, stream=True) as response:
                    if response.status_code < 500 and response.status_code != 429:
                        return response.status_code, self._body(response, progress and response.ok)
                    fault = f"the site answered with error {response.status_code}"
            except requests.Timeout:
                fault = f"the site did not answer within {self.settings.timeout:g} seconds"
            except requests.RequestException as error:
                fault = f"the connection to {urlsplit(url).netloc} failed or stalled ({type(error).__name__})"
        raise OldestError(
            f"{fault}, in {self.settings.retries + 1} attempts", where=self.where, remedy=f"Try again later. {BY_HAND}"
        )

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
                    raise OldestError("the site sent more than any of its files holds", where=self.where)
        return bytes(content)

    def _stay_on_site(self, response: requests.Response, **_: Any) -> None:
        # A 307 would carry the password with it.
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
