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
    """A polynomial in q from `from_age` to the extension, through rates on either side."""

    to_age: Age
    """The first age that takes the extension's rate."""
    below: Whole = Field(2, ge=1, le=4)
    """How many of the last rates kept it passes through."""
    above: Whole = Field(2, ge=1, le=4)
    """How many of the extension's, from `to_age` on."""


class Closure(Settings):
    """Where and how the table stops. A word alone is the `method`."""

    method: Literal["forced", "blended", "pattern", "less_than_one"] = "forced"
    """Set the last q to 1; grow evenly to 1; go on until q reaches 0.99, and make that 1; or just stop."""
    age: Age | None = None
    """The last age. Default: 120, or where the table that the extension follows has q = 1."""
    from_age: Age | None = None
    """The first age that `blended` changes. Default: the ending's `from_age`."""

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.from_age is not None and self.method != "blended":
            raise ValueError("`from_age` is only for the method `blended`")
        if self.age is not None and self.method == "pattern":
            raise ValueError("the method `pattern` finds its own `age`")
        return self


class Ending(Settings):
    """A preset's name alone; or these keys, which are laid over the preset's if there is one."""

    preset: str | None = None
    """One of those in docs/schemes-reference.md, such as `howard_splice`, `s2` or `rp2014`."""
    from_age: Age | BySex[Age] | None = None
    """The first age whose q the ending gives. Default: that from which fewer than 25 deaths are left in the
    data, or the one after a table's last rate below 1."""
    lead_in: bool = False
    """Where the data give out before age 90, carry the rates on by Kannisto's law to `from_age`, or to 95."""
    extension: Annotated[Extension, BeforeValidator(_method, json_schema_input_type=Extension | str)] = Field(
        default_factory=OwnExtension
    )
    """The rates from there on. A word alone is its `method`."""
    bridge: Bridge | None = None
    """Links the lower table to an extension that starts later, or at another level."""
    cap: Probability | None = None
    """The highest q from `from_age` on, before the closure."""
    closure: Annotated[Closure, BeforeValidator(_method, json_schema_input_type=Closure | str)] = Field(
        default_factory=Closure
    )
    """The last age and its rate."""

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
                # Another method has other keys, so it starts afresh.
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
