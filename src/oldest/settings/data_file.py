"""A user's file, and what cannot always be found from its content."""

import os
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from oldest.files import on_disk
from oldest.settings.base import BySex, Digest, Settings, Sex, Whole

ENTRY_REMEDY = "In the study, give the file as `{}`."

Block = Annotated[Whole, Field(ge=1, le=10_000)]
Unit = Literal["one", "per_cent", "per_thousand", "basis_points", "per_hundred_thousand", "per_million", "thousands"]


class DataFile(Settings):
    """A file to read: its path alone, or these keys where the layout needs help."""

    path: str = Field(min_length=1)
    """The file's path, from the folder where the workflow runs. `example:NAME` names a file that ships with `oldest`."""
    member: str | None = None
    """Which file of a zip: its name, or a part of its name that no other has."""
    sheet: str | BySex[str] | None = None
    """Which sheet of a workbook or object of an R file, or one for each sex."""
    block: Block | BySex[Block] | None = None
    """Which of several tables in one sheet or text file, counted from the top left; or one for each sex."""
    sex: Sex | None = None
    """The sex of everyone in a file that does not say."""
    sex_codes: dict[str, Sex] = Field(default_factory=dict)
    """What the file's own codes for sex mean, such as `{1: male, 2: female}`."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The heading or position (from 1) of each column that is not found, such as `{deaths: Décès, age: 2}`."""
    ignore: list[str] = Field(default_factory=list)
    """The headings or positions of columns that do not matter, such as `[notes, gmp]`."""
    labels: dict[str, dict[str, str]] = Field(default_factory=dict)
    """What a column's own labels mean, such as `{age: {Centenarians: 100+, Mean: ignore}, deaths: {"": 0}}`."""
    rows: dict[str, str] = Field(default_factory=dict)
    """Read only the rows with these values, such as `{PopName: CAN}`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where 1.234 or 1,234 could be read two ways."""
    unit: Unit | None = None
    """The unit of its rates; or `thousands`, or `one`, for its pensions. Default: as its cells, headings or title say,
    where the size of its figures agrees."""
    date_order: Literal["day-month-year", "month-day-year"] | None = None
    """The order of dates, where 01/02/1920 could be read two ways."""
    sha256: Digest | None = None
    """Pins the file: one with other content is refused."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        if isinstance(value, DataFile) and not isinstance(value, cls):
            return value.model_dump(exclude_defaults=True)
        if isinstance(value, dict) and isinstance(value.get("path"), os.PathLike):
            return value | {"path": os.fspath(value["path"])}
        return {"path": os.fspath(value)} if isinstance(value, str | os.PathLike) else value

    @field_validator("path")
    @classmethod
    def _known_example(cls, path: str) -> str:
        on_disk(path)
        return path

    def population_code(self) -> str | None:
        """The one of HMD's populations that `rows` chooses."""
        return next((code for name, code in self.rows.items() if name.casefold() == "popname"), None)

    def with_keys(self, keys: Mapping[str, Any]) -> Self:
        return self.checked(merged(self.model_dump(mode="json", exclude_defaults=True), dict(keys)))

    def written_with(self, **keys: Any) -> str:
        """A remedy: this file's whole entry in the study, with these keys added."""
        return entry_remedy(merged(self.model_dump(mode="json", exclude_defaults=True), keys))


def entry_remedy(entry: Mapping[str, Any]) -> str:
    import yaml

    text = yaml.safe_dump(entry, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10_000)
    return ENTRY_REMEDY.format(text.strip().replace("? '' :", "'':"))


def files_in(settings: Any) -> Iterator[DataFile]:
    """Every file that these settings name, at any depth."""
    if isinstance(settings, DataFile):
        yield settings
    elif isinstance(settings, Settings | dict | list | tuple):
        for each in settings if isinstance(settings, list | tuple) else dict(settings).values():
            yield from files_in(each)


def merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return [*old, *new] if isinstance(old, list) else new
