"""Downloading from the Human Mortality Database.

The site answers 200 with a page for a wrong password, an expired login and perhaps an unknown file, so every answer is
judged by its content. No message here holds the account or the password.
"""

import os
import re
from html.parser import HTMLParser
from urllib.parse import urlsplit

from oldest.deaths.cut_short import Row, in_last_line, in_last_rows
from oldest.deaths.site import BY_HAND, Judge, Site
from oldest.errors import OldestError
from oldest.files import PathLike, replacing
from oldest.settings.download import DownloadSettings

INPUT_DATABASE = "InputDB"
_LOGIN = "/Account/Login"
_TOKEN = "__RequestVerificationToken"


class _Page(HTMLParser):
    """The inputs and links of a page."""

    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.inputs: dict[str, str] = {}
        self.links: list[str] = []
        if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            self.feed(content.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        if tag == "input":
            self.inputs[values.get("name", "")] = values.get("value", "")
        elif tag == "a":
            self.links.append(values.get("href", ""))

    @property
    def asks_for_login(self) -> bool:
        return "Password" in self.inputs


def download_hmd(code: str, item: str, path: PathLike, settings: DownloadSettings | None = None) -> None:
    """Save one of a population's files: "InputDB" for its raw deaths, or a statistic such as "Deaths_1x1".

    The account comes from the environment variables HMD_USER and HMD_PASSWORD. Nothing is written unless the content
    is the table asked for.
    """
    settings = settings or DownloadSettings()
    with _Site(settings, "url", f"HMD {code} {item}") as site:
        site.log_in()
        folder = f"/File/GetDocument/hmd.v6/{code}"
        name = f"{code}death.txt"
        content = site.fetch(f"{folder}/InputDB/{name}" if item == INPUT_DATABASE else f"{folder}/STATS/{item}.txt")
        if item == INPUT_DATABASE and not _is_table(content):
            # Should the address change, the country's page links to the new one.
            links = _Page(site.exchange("GET", f"/Country/Country?cntr={code}")).links
            for link in [link for link in links if urlsplit(link).path.endswith(name)][:1]:
                content = site.fetch(link)
        if not _is_table(content):
            raise OldestError(
                "the site has no such file, or sent something that is not a table",
                where=site.where,
                remedy=f"Check that HMD lists {code} and this file for it. If it does, try again. {BY_HAND}",
            )
    with replacing(path) as draft:
        draft.write_bytes(content)


def _heading(content: bytes) -> re.Match[bytes] | None:
    """HMD's headings, within the first lines."""
    heading = re.search(rb"^[^\n<]*\bYear\b[^\n<]*\bAge\b[^\n<]*\n", content[:2000], re.MULTILINE)
    return heading if heading and b"<" not in content[: heading.start()] else None


def _is_table(content: bytes) -> bool:
    return bool((heading := _heading(content)) and content[heading.end() :].strip())


def _cut_short(content: bytes, vouched: bool) -> str:
    if not (heading := _heading(content)):
        return ""
    separator = b"," if b"," in heading[0] else None
    names, *lines = (
        [cell.strip(b' "\r').decode(errors="replace") for cell in line.split(separator)]
        for line in content[heading.start() :].split(b"\n")
        if line.strip()
    )
    cells = (dict(zip(names, line, strict=False)) for line in lines)
    rows = [
        Row(row["Year"][:4], row.get("Sex", ""), row.get("Age", "") + "+" * (row.get("AgeInterval") == "+"))
        for row in cells
        if row.get("Year", "")[:4].isdecimal() and row.get("LDB") != "0"
    ]
    return in_last_line(content, separator) or in_last_rows(rows, vouched)


class _Site(Site):
    def log_in(self) -> None:
        user, password = os.environ.get("HMD_USER"), os.environ.get("HMD_PASSWORD")
        if not (user and password):
            raise OldestError(
                "HMD_USER and HMD_PASSWORD are not both set",
                where=self.where,
                remedy=f"Set them to your account's e-mail address and password. {BY_HAND}",
            )
        token = _Page(self.exchange("GET", _LOGIN)).inputs.get(_TOKEN)
        if not token:
            raise OldestError("the login page has changed: it has no token", where=self.where, remedy=BY_HAND)
        form = {"Email": user, "Password": password, _TOKEN: token}
        if _Page(self.exchange("POST", _LOGIN, form)).asks_for_login:
            raise self._refused()

    def fetch(self, address: str) -> bytes:
        content = self.exchange("GET", address, cut=_cut_short)
        if _Page(content).asks_for_login:
            self.log_in()
            content = self.exchange("GET", address, cut=_cut_short)
            if _Page(content).asks_for_login:
                raise self._refused()
        return content

    def exchange(
        self, method: str, address: str, form: dict[str, str] | None = None, cut: Judge | None = None
    ) -> bytes:
        """The body of the answer. It is empty if the site has no such file."""
        answer = self.ask(method, address, form, cut)
        if answer.status < 400:
            return answer.body
        if answer.status == 401:
            raise self._refused()
        if answer.status in (404, 410) and address != _LOGIN:
            return b""
        asked = "the login" if form else f"the request for {urlsplit(address).path}"
        raise OldestError(
            f"the site answered {asked} with {answer}",
            where=self.where,
            remedy=f"The site may have changed, or may be blocking automated downloads. {BY_HAND}",
        )

    def _refused(self) -> OldestError:
        return OldestError(
            "the site refused the login: wrong e-mail address or password",
            where=self.where,
            remedy="Check HMD_USER and HMD_PASSWORD. An account made before June 2022 must be registered again.",
        )
