"""Interest: one rate, or a curve of spot rates."""

import re
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from oldest.settings.base import Interest, Number, Settings
from oldest.settings.data_file import DataFile

LONGEST_TERM = 150

Term = Annotated[Number, Field(ge=0, le=LONGEST_TERM)]


class CurveFile(DataFile):
    """A file of interest rates by term. Give its path alone, or `path` with any of the other keys."""

    curve: Literal["spot", "forward_to_term", "forward_from_term", "instantaneous_forward"] | None = None
    """The kind of rate that the file holds. A `forward_to_term` rate runs from the previous term to its own, and a
    `forward_from_term` rate runs from its own term to the next. By default, the kind is the one that the headings or
    title name, or else `spot`."""
    compounding: Literal["yearly", "half_yearly", "quarterly", "monthly", "continuous"] | None = None
    """How often the file's rates are compounded. By default, it is as the headings or title say, or else `yearly`."""
    term_unit: Literal["years", "months"] | None = None
    """The unit of the file's terms. By default, it is as the terms, their heading or the title say, or else `years`."""


def _form(value: Any) -> str:
    """Whether `interest` is a rate, a curve or a file.

    A study's values arrive as text, so a rate that is out of range must not be taken for a file's name.
    """
    if isinstance(value, dict):
        return "file" if value.keys() & CurveFile.model_fields.keys() else "curve"
    is_path = isinstance(value, str) and not re.fullmatch(r"[-+\d.,e% ]*", value)
    return "file" if is_path or isinstance(value, DataFile) or hasattr(value, "__fspath__") else "rate"


InterestSource = Annotated[
    Annotated[Interest, Tag("rate")]
    | Annotated[dict[Term, Interest], Field(min_length=1), Tag("curve")]
    | Annotated[CurveFile, Tag("file")],
    Discriminator(_form),
]


class Discounting(Settings):
    """The interest at which payments are discounted."""

    interest: InterestSource = 0.04
    """The yearly effective rate of interest for annuities, insurances and the liability. Give one rate, or spot rates
    by term in years, such as `{1: 0.03, 30: 0.045}`, or a file with the columns `term` and `rate`."""
