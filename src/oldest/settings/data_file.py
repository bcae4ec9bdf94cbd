"""A user's file, with the facts about it that cannot always be found from its content."""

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
    """A file to read. Give its path alone. If its layout is not understood, give `path` with any of the other keys."""

    path: str = Field(min_length=1)
    """The file's path. A relative path starts from the working folder. `example:NAME` names a file that ships with
    `oldest`."""
    member: str | None = None
    """The file to read from a zip archive: its name, or a part of its name that no other file has. It is needed only if
    more than one file could be meant."""
    sheet: str | BySex[str] | None = None
    """The name of the sheet to read from a workbook, or of the object to read from an R file. Give one name, or one for
    each sex. It is needed only if more than one could be meant."""
    block: Block | BySex[Block] | None = None
    """The number of the table to read, where one sheet or text file holds several. Tables are counted from 1, starting
    at the top left. Give one number, or one for each sex. It is needed only if more than one table could be meant."""
    sex: Sex | None = None
    """The sex of everyone in the file. It is needed only if the file does not say."""
    sex_codes: dict[str, Sex] = Field(default_factory=dict)
    """The meaning of the file's own codes for sex, such as `{1: "male", 2: "female"}`."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The heading or position of any column that is not recognised, such as `{"deaths": "Décès", "age": 2}`. Positions
    are counted from 1."""
    ignore: list[str] = Field(default_factory=list)
    """The headings or positions of columns to leave unread without a warning, such as `["notes", "gmp"]`."""
    labels: dict[str, dict[str, str]] = Field(default_factory=dict)
    """The meaning of labels that are not recognised, for each column. For example, `{"age": {"Centenarians": "100+",
    "Mean": "ignore"}}` reads one label as an open age group and leaves out the rows that have the other.
    `{"deaths": {"": 0}}` reads a blank cell as no deaths."""
    rows: dict[str, str] = Field(default_factory=dict)
    """The value that a row must have in each named column to be read, such as `{"PopName": "CAN"}`. Use it to choose
    one country or region from a file of several."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. It is needed only if the file's numbers, such as 1.234 or 1,234, could be read in two ways."""
    unit: Unit | None = None
    """The unit of the file's rates, such as `per_cent`. For amounts of pension, it is `one` or `thousands`. By default,
    the unit is the one that the cells, headings or title state, provided that the size of the figures agrees."""
    date_order: Literal["day-month-year", "month-day-year"] | None = None
    """The order of the day and the month in dates. It is needed only if the file's dates, such as 01/02/1920, could be
    read in two ways."""
    sha256: Digest | None = None
    """The SHA-256 checksum that the file must have. A file with any other content is refused. By default, the content
    is not checked."""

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
        """The code of the HMD population that `rows` chooses, if it chooses one."""
        return next((code for name, code in self.rows.items() if name.casefold() == "popname"), None)

    def with_keys(self, keys: Mapping[str, Any]) -> Self:
        return self.checked(merged(self.model_dump(mode="json", exclude_defaults=True), dict(keys)))

    def written_with(self, **keys: Any) -> str:
        """A remedy that shows this file's whole entry in the study, with these keys added."""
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
