"""Settings as a function's keywords: in its signature and its docstring, from the one place where each is written."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable, Collection
from datetime import date
from functools import cache, wraps
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from oldest.settings.base import BySex, Settings, models_within

P = ParamSpec("P")
R = TypeVar("R")

_WIDTH = 100
_AFTER_PARAMETERS = ("\nReturns\n---", "\nExamples\n---")


def takes_settings(model: type[Settings], without: Collection[str] = ()) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a function whose `**settings` are the fields of `model`, less its arguments and `without`."""

    def documented(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def call(*args: P.args, **settings: P.kwargs) -> R:
            return function(*args, **settings)

        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        fields = {key: each for key, each in model.model_fields.items() if key not in (*signature.parameters, *without)}
        keywords = [
            inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=_default(each))
            for key, each in fields.items()
        ]
        vars(call)["__signature__"] = signature.replace(parameters=[*own, *keywords])
        if function.__doc__:  # which `python -OO` removes
            entries = "".join(_entry(key, each, meanings(model)[key]) for key, each in fields.items())
            call.__doc__ = _among_parameters(inspect.cleandoc(function.__doc__), entries)
        return call

    return documented


def meanings(model: type[Settings]) -> dict[str, str]:
    """The docstring under each field."""
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        if issubclass(base, Settings):
            found |= _field_docstrings(base.__module__).get(base.__name__, {})
    return found


@cache
def _field_docstrings(module: str) -> dict[str, dict[str, str]]:
    """By class. Each module is parsed once: pydantic's own reading of them would cost every job half a second."""
    classes = (
        each for each in ast.parse(inspect.getsource(sys.modules[module])).body if isinstance(each, ast.ClassDef)
    )
    return {
        each.name: {
            ast.unparse(field.target): " ".join(ast.literal_eval(below.value).split())
            for field, below in pairwise(each.body)
            if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr)
        }
        for each in classes
    }


def _default(field: FieldInfo) -> Any:
    """As a caller would write it."""
    default = field.get_default(call_default_factory=True)
    return {} if isinstance(default, Settings) else default


def _entry(key: str, field: FieldInfo, meaning: str) -> str:
    default = _default(field)
    shown = "optional" if default in (None, {}, [], ()) else f"default {default!r}"
    inner = [each for each in models_within(field.annotation) if not issubclass(each, BySex)]
    if keys := dict.fromkeys(name for each in inner for name in each.model_fields):
        meaning += f" The keys of this argument are {', '.join(f'`{name}`' for name in keys)}."
    text = textwrap.fill(meaning, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 4, break_on_hyphens=False)
    return f"{key} : {_type_in_words(field.annotation)}, {shown}\n{text}\n"


def _type_in_words(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _type_in_words(parts[0])
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_type_in_words(each) for each in parts if each is not NoneType))
    if origin is Literal:
        return f"{{{', '.join(map(repr, parts))}}}"
    if origin in (list, tuple):
        return f"{origin.__name__} of {_type_in_words(parts[0])}"
    if annotation in (bool, int, float, str, date):
        return str(annotation.__name__)
    return str(getattr(annotation, "in_python", "dict"))


def _among_parameters(docstring: str, entries: str) -> str:
    end = min(docstring.index(heading) for heading in _AFTER_PARAMETERS if heading in docstring)
    heading = "" if "\nParameters\n---" in docstring else "\nParameters\n----------\n"
    return docstring[:end] + heading + entries + docstring[end:]
