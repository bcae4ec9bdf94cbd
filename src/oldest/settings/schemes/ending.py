"""How a table ends: an extension, an optional bridge and cap, and a closure."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from oldest.errors import suggest
from oldest.settings.base import SEXES, Age, BySex, Settings, Whole
from oldest.settings.rate_source import RateSource
from oldest.settings.schemes.extensions import Extension, MultipleExtension, OwnExtension, Probability, TableExtension
from oldest.settings.schemes.presets import PRESETS


def _method(piece: Any) -> Any:
    return {"method": piece} if isinstance(piece, str) else piece


class Bridge(Settings):
    """A polynomial in q that links the table's own rates to the extension. It starts at the ending's `from_age`, and
    passes through rates on both sides."""

    to_age: Age
    """The age at which the bridge ends. It is the first age that takes the extension's rate."""
    below: Whole = Field(2, ge=1, le=4)
    """The number of the table's own rates, just below `from_age`, through which the polynomial passes."""
    above: Whole = Field(2, ge=1, le=4)
    """The number of the extension's rates, from `to_age` on, through which the polynomial passes."""


class Closure(Settings):
    """The last age of the table, and how q reaches it. A word alone is taken as `method`."""

    method: Literal["forced", "blended", "pattern", "less_than_one"] = "forced"
    """How the table closes. `forced` sets the last q to 1. `blended` raises q by a constant factor at each age until it
    is 1. `pattern` continues until q reaches 0.99, and sets that q to 1. `less_than_one` stops without changing the
    last q."""
    age: Age | None = None
    """The last age of the table. By default, it is 120, or the age at which the table that the extension follows has q
    = 1."""
    from_age: Age | None = None
    """The first age whose q the method `blended` changes. By default, it is the ending's `from_age`."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.from_age is not None and self.method != "blended":
            raise ValueError("`from_age` is only for the method `blended`")
        if self.age is not None and self.method == "pattern":
            raise ValueError("the method `pattern` finds its own last age: remove `age`")
        return self


class Ending(Settings):
    """The way in which a table is carried on to its last age: an extension, an optional bridge and cap, and a closure.
    Give a preset's name alone, or these keys. Any key that is given overrides the preset's."""

    preset: str | None = None
    """The name of a ready-made ending to start from, such as `howard_splice`, `s2` or `rp2014`. They are listed in
    docs/methods/endings.md. By default, an ending that has a preset's name starts from that preset."""
    from_age: Age | BySex[Age] | None = None
    """The first age whose q comes from the ending. Give one age, or one for each sex. By default, it is the first age
    with fewer than 25 deaths at or above it. For a table that was read in, it is the age after the last q below 1."""
    lead_in: bool = False
    """Whether to fill the gap if the data run out before age 90. Kannisto's law then carries the rates on to
    `from_age`, or to 95 if that is not given."""
    extension: Annotated[Extension, BeforeValidator(_method, json_schema_input_type=Extension | str)] = Field(
        default_factory=OwnExtension
    )
    """The method that gives the rates from `from_age` on. A word alone is taken as its `method`. By default, the
    table's own rates continue."""
    bridge: Bridge | None = None
    """A polynomial that links the table's own rates to an extension that starts later, or at another level. By default,
    there is no bridge, and the extension starts at `from_age`."""
    cap: Probability | None = None
    """The highest q that is allowed from `from_age` on. It is applied before the closure. By default, there is no
    cap."""
    closure: Annotated[Closure, BeforeValidator(_method, json_schema_input_type=Closure | str)] = Field(
        default_factory=Closure
    )
    """The last age of the table, and how q reaches it. By default, the last q is set to 1."""

    @model_validator(mode="before")
    @classmethod
    def _over_preset(cls, value: Any) -> Any:
        value = {"preset": value} if isinstance(value, str) else value
        if not isinstance(value, dict):
            return value
        name = value.get("preset")
        if name is not None and str(name) not in PRESETS:
            raise ValueError(f"there is no preset {name!r}. {suggest(str(name), PRESETS)}")
        preset, own = _spelt_out(PRESETS[name] if name else {}), _spelt_out(value)
        for key in ("extension", "bridge", "closure"):
            under, over = preset.get(key), own.get(key)
            if under and isinstance(over, dict):
                method = under.get("method", "forced")
                # A different method has different keys, so it takes none of the preset's.
                own[key] = under | over if over.get("method", method) == method else over
        if isinstance(ages := own.get("from_age"), dict):  # a sex left out keeps the preset's age
            usual = preset.get("from_age")
            own["from_age"] = (usual if isinstance(usual, dict) else dict.fromkeys(SEXES, usual)) | ages
        return preset | own

    def follows(self, high_ages: RateSource | None) -> RateSource | None:
        """The table that the extension takes its rates from, if it takes any."""
        if not isinstance(self.extension, TableExtension | MultipleExtension):
            return None
        if (source := self.extension.table or high_ages) is None:
            raise ValueError("joins another table: name it with `high_ages`, such as {population: canada}")
        return source


def _spelt_out(keys: dict[str, Any]) -> dict[str, Any]:
    return keys | {key: _method(keys[key]) for key in ("extension", "closure") if key in keys}
