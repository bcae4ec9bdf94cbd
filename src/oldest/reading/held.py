"""What is held for the length of one reading: a caller's own frames and arrays, and files that are slow to parse."""

import hashlib
import inspect
from collections.abc import Callable, Hashable, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeAlias, TypeVar

import pandas as pd
import xarray as xr

from oldest.datasets import file_attributes, source_attributes

Frame: TypeAlias = pd.DataFrame | pd.Series | xr.DataArray | xr.Dataset

P = ParamSpec("P")
R = TypeVar("R")

_HELD: ContextVar[Mapping[str, Frame]] = ContextVar("held")
_PARSED: ContextVar[dict[Hashable, Any]] = ContextVar("parsed")
_FILE_KEYS = ("source", "path", "deaths", "exposures", "experience", "file", "female", "male", "improvement")


def held(path: str) -> Frame | None:
    return _HELD.get({}).get(path)


def parsed_once(key: Hashable, parse: Callable[[], R]) -> R:
    """The result of `parse`, cached so that the trials of remedies do not parse a file again."""
    parsed = _PARSED.get({})
    if key not in parsed:
        parsed[key] = parse()
    found: R = parsed[key]
    return found


def takes_frames(reader: Callable[P, R]) -> Callable[P, R]:
    """Lets a reader be given a frame or an array wherever it takes a path, each held under a name."""

    @wraps(reader)
    def read(*args: P.args, **keys: P.kwargs) -> R:
        frames = dict(_HELD.get({}))

        def named(value: Any) -> Any:
            if isinstance(value, Frame):
                name = f"<{type(value).__name__}{f' {len(frames) + 1}' * bool(frames)}>"
                frames[name] = value
                return name
            if isinstance(value, dict):
                return {key: named(item) if key in _FILE_KEYS else item for key, item in value.items()}
            return list(map(named, value)) if isinstance(value, list | tuple) else value

        given = inspect.signature(reader).bind(*args, **keys)
        given.arguments.update(named(dict(given.arguments)))
        tokens = _HELD.set(frames), _PARSED.set(_PARSED.get({}))
        try:
            return reader(*given.args, **given.kwargs)
        finally:
            _HELD.reset(tokens[0])
            _PARSED.reset(tokens[1])

    return read


def source_named(path: str, *, simulated: bool) -> dict[str, Any]:
    """The name and digest of a file, or of a frame's values."""
    if (frame := held(path)) is None:
        return file_attributes(path, simulated=simulated)
    if isinstance(frame, xr.DataArray | xr.Dataset):
        frame = frame.to_series() if isinstance(frame, xr.DataArray) else frame.to_dataframe()
    digest = hashlib.sha256(pd.util.hash_pandas_object(frame).to_numpy().tobytes())
    digest.update(repr(list(pd.DataFrame(frame))).encode())
    return source_attributes(path, digest.hexdigest(), simulated=simulated)
