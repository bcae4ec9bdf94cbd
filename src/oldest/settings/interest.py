"""Interest: one rate, or a curve of spot rates."""

import re
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from oldest.settings.base import Interest, Number, Settings
from oldest.settings.data_file import DataFile

LONGEST_TERM = 150

Term = Annotated[Number, Field(ge=0, le=LONGEST_TERM)]


class CurveFile(DataFile):
    """A file of interest rates by term: its path alone, or these keys where it needs help."""

    curve: Literal["spot", "forward_to_term", "forward_from_term", "instantaneous_forward"] | None = None
    """What its rates are. A forward rate may run from the term before to its own, or from its own to the next.
    Default: as its words say, or else `spot`."""
    compounding: Literal["yearly", "half_yearly", "quarterly", "monthly", "continuous"] | None = None
    """Default: as its words say, or else `yearly`."""
    term_unit: Literal["years", "months"] | None = None
    """Default: as its terms, heading or title say, or else `years`."""


def _form(value: Any) -> str:
    """A study's values arrive as text, so a rate that is out of range must not be taken for a file's name."""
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
    interest: InterestSource = 0.04
    """Yearly interest for annuities, insurances and the liability: one rate; or spot rates by term in years, such as
    `{1: 0.03, 30: 0.045}`; or a file of `term` and `rate`."""
