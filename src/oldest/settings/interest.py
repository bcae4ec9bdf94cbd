"""Interest: one rate, or a curve of spot rates."""

import re
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from oldest.settings.base import Interest, Number, Settings
from oldest.settings.data_file import DataFile

LONGEST_TERM = 150

Term = Annotated[Number, Field(ge=0, le=LONGEST_TERM)]


def _form(value: Any) -> str:
    """A study's values arrive as text, so a rate that is out of range must not be taken for a file's name."""
    if isinstance(value, dict):
        return "file" if value.keys() & DataFile.model_fields.keys() else "curve"
    is_path = isinstance(value, str) and not re.fullmatch(r"[-+\d.,e% ]*", value)
    return "file" if is_path or isinstance(value, DataFile) or hasattr(value, "__fspath__") else "rate"


InterestSource = Annotated[
    Annotated[Interest, Tag("rate")]
    | Annotated[dict[Term, Interest], Field(min_length=1), Tag("curve")]
    | Annotated[DataFile, Tag("file")],
    Discriminator(_form),
]


class Discounting(Settings):
    interest: InterestSource = 0.04
    """Yearly interest for annuities, insurances and the liability: one rate; or spot rates by term in years, such as
    `{1: 0.03, 30: 0.045}`; or a file of `term` and `rate`."""
