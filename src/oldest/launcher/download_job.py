"""The code that the download jobs share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from oldest.deaths.downloads import renew
from oldest.files import write_text
from oldest.launcher.logs import NEWS_MARK
from oldest.settings.download import DownloadSettings


def download(job: Any, fetch: Callable[[Path, DownloadSettings], None]) -> None:
    settings, path = DownloadSettings(**job.config["download"]), job.output[0]
    pins = {digest for file, digest in job.config["pins"] if file == path}
    if news := renew(path, lambda draft: fetch(draft, settings), asked=bool(job.resources.refresh), pins=pins):
        write_text(job.log[0], f"{NEWS_MARK}{news}\n")
