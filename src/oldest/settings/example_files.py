"""Replaces `example:NAME` in a file's settings by its real path, for code written against the first release."""

from typing import TypeVar

from oldest.files import on_disk
from oldest.settings.data_file import DataFile

File = TypeVar("File", bound=DataFile)


def located(file: File) -> File:
    return file.model_copy(update={"path": str(on_disk(file.path))})
