"""A study's file with the real path of its example, for code that was written against the first release."""

from typing import TypeVar

from oldest.files import on_disk
from oldest.settings.data_file import DataFile

File = TypeVar("File", bound=DataFile)


def located(file: File) -> File:
    return file.model_copy(update={"path": str(on_disk(file.path))})
