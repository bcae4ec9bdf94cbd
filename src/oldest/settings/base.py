"""What all the settings share: strict checking, common types, and errors in plain words."""

import re
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from oldest import limits
from oldest.errors import OldestError, suggest
from oldest.notices import Notice, note

Sex = Literal["female", "male"]
SEXES: tuple[Sex, ...] = get_args(Sex)

# Howard's method starts at FIRST_AGE, has enough deaths to graduate to LAST_GRADUATED_AGE, and has q = 1 at LAST_AGE.
FIRST_AGE = 95
FIRST_COUNTED_AGE = 90  # the first age at which the living are counted
YOUNGEST_TABLE_AGE = 20
LAST_GRADUATED_AGE = 110
LAST_AGE = 115

T = TypeVar("T")


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not yes or no")
    return value


def _per_cent(value: Any) -> Any:
    return float(f"{found[1]}e-2") if (found := re.fullmatch(r"([-+]?\d+(?:\.\d+)?) ?%", str(value))) else value


def _in_order(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("should be [first, last], in that order")
    return span


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_][\w-]{0,63}", name):
        raise ValueError(
            "becomes a folder's name, so it may have only letters, digits, '-' and '_', up to 64 in all, and must "
            "start with a letter or digit. Put any other text in `title`"
        )
    return name


def _digest(text: str) -> str:
    if not re.fullmatch(r"[0-9a-fA-F]{64}", text):
        raise ValueError("should be a SHA-256 checksum of 64 characters. The report lists one for each source")
    return text.lower()


def _on_or_off(value: Any) -> Any:
    if isinstance(value, bool | str):
        return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(value).lower(), value)
    return value


# Marks a section that is off unless it is given. `true` turns it on with its defaults.
Switch = BeforeValidator(_on_or_off)

Number = Annotated[float, BeforeValidator(_not_a_flag)]
Whole = Annotated[int, BeforeValidator(_not_a_flag)]
Year = Annotated[Whole, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
Age = Annotated[Whole, Field(ge=0, le=limits.OLDEST_AGE)]
Years = Annotated[tuple[Year, Year], AfterValidator(_in_order)]
Ages = Annotated[tuple[Age, Age], AfterValidator(_in_order)]
INTEREST_RATES = (-0.05, 0.3)
MayBePerCent = BeforeValidator(_per_cent)  # accepts "4%" for 0.04
Interest = Annotated[Number, Field(ge=INTEREST_RATES[0], le=INTEREST_RATES[1]), MayBePerCent]
Name = Annotated[str, AfterValidator(_folder_name)]
Digest = Annotated[str, AfterValidator(_digest)]


class Settings(BaseModel):
    """The base of all settings. An unknown key is an error.

    The docstring under each field is published in the reference of settings, in editors' pop-ups and in `help`.
    """

    in_python: ClassVar[str] = "dict"  # the type that a function's docstring gives for these settings

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @classmethod
    def checked(cls, values: Any, where: str = "") -> Self:
        """Validate the values, and report any error in the user's terms."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise OldestError(_explain(cls, values, error), where=where) from None

    def plain(self, part: "type[Settings] | None" = None) -> dict[str, Any]:
        """The settings as JSON values. With `part`, only its keys are kept, so that a rule gets just what it uses."""
        return self.model_dump(mode="json", include=set(part.model_fields) if part else None)

    def unused(self, keys: str, reason: str) -> list[Notice]:
        """A note for each of `keys` that was changed from its default, but has no effect for the given `reason`."""
        fields = type(self).model_fields
        return [
            note("setting_not_used", f"`{key}` has no effect, since {reason}.")
            for key in keys.split()
            if getattr(self, key) != fields[key].get_default(call_default_factory=True)
        ]


class BySex(Settings, Generic[T]):
    """A value for each sex. A sex left out takes the default."""

    in_python: ClassVar[str] = "dict by sex"

    female: T | None = None
    """The value for females."""
    male: T | None = None
    """The value for males."""


def for_sex(setting: T | BySex[T] | None, sex: str) -> T | None:
    value: T | None = getattr(setting, sex) if isinstance(setting, BySex) else setting
    return value


def _explain(model: type[Settings], values: Any, error: ValidationError) -> str:
    """One line for each faulty key. For a union of types, the error is that of the type that matched furthest."""
    faults: dict[tuple[str, ...], list[tuple[bool, str]]] = {}
    for fault in error.errors():
        keys = _keys(values, fault["loc"])
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if fault["type"] == "extra_forbidden":
            cause = f"is not a setting. {suggest(str(fault['loc'][-1]), _known_keys(model, keys[:-1]))}"
        elif fault["type"] == "missing":
            keys, cause = (*keys, str(fault["loc"][-1])), "is missing"
        elif fault["type"] in ("model_type", "dict_type"):
            cause = f"should hold keys and values, not {fault['input']!r:.60}"
        elif not isinstance(fault["input"], dict) and "[key]" not in fault["loc"]:
            cause += f" (found {fault['input']!r:.60})"
        faults.setdefault(keys, []).append((fault["type"].endswith("_type"), cause))
    deepest = [keys for keys in faults if not any(other[: len(keys)] == keys != other for other in faults)]
    lines = [f"{'.'.join(keys)}: ".removeprefix(": ") + min(faults[keys], key=lambda f: f[0])[1] for keys in deepest]
    return "\n  ".join(lines[:8])


def _keys(values: Any, location: tuple[int | str, ...]) -> tuple[str, ...]:
    """The keys that the user wrote, taken from pydantic's location of an error without its names for union members."""
    keys = []
    for step in location:
        if (isinstance(values, dict) and step in values) or (
            isinstance(values, list | tuple) and isinstance(step, int) and step < len(values)
        ):
            values = values[step]  # type: ignore[index]
            keys.append(str(step))
    return tuple(keys)


def _known_keys(model: type[Settings], keys: tuple[str, ...]) -> list[str]:
    models = [model]
    for key in keys:
        fields = [each.model_fields[key].annotation for each in models if key in each.model_fields]
        models = [inner for field in fields for inner in models_within(field)] or models
    return list(dict.fromkeys(name for each in models for name in each.model_fields))


def models_within(annotation: Any) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [model for argument in get_args(annotation) for model in models_within(argument)]
