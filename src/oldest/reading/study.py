"""Reading the study's YAML file."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from oldest import limits
from oldest.errors import OldestError
from oldest.files import PathLike
from oldest.reading.text import decode
from oldest.settings.study import Study

_MOST_VALUES = 200_000


class _Loader(yaml.SafeLoader):
    """Leaves every value as text for the settings to convert, so `NO` stays Norway and `010` stays ten.

    A key given twice is an error, where YAML would keep the last in silence.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"`{key.value}` is given twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _kind in ("bool", "int", "float", "timestamp", "value"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", lambda loader, node: node.value)


def read_study(paths: Sequence[PathLike], overrides: Mapping[str, Any] | None = None) -> Study:
    """The study in these files, later ones and then `overrides` laid over earlier ones."""
    return written_study(paths, overrides)[0]


def written_study(
    paths: Sequence[PathLike],
    overrides: Mapping[str, Any] | None = None,
    expand: Callable[[dict[str, Any], str], dict[str, Any]] = lambda values, where: values,
) -> tuple[Study, dict[str, Any]]:
    """As `read_study`, with the study's values as they were written; or as `expand` rewrites them."""
    values: dict[str, Any] = {}
    for layer in [*map(read_yaml, paths), overrides or {}]:
        values = _overlaid(values, layer)
    where = ", ".join(str(path) for path in paths)
    values = expand(values, where)
    return Study.checked(values, where=where), values


def read_yaml(path: PathLike) -> dict[str, Any]:
    where = str(path)
    try:
        with Path(path).open("rb") as file:
            data = file.read(limits.STUDY_BYTES + 1)
    except OSError as error:
        raise OldestError(
            f"cannot be read ({error.strerror})", where=where, remedy="`oldest init` writes a study to start from."
        ) from None
    if len(data) > limits.STUDY_BYTES:
        raise OldestError(f"is larger than the limit of {limits.STUDY_BYTES:,} bytes for a study", where=where)
    # Text pasted from a page or a word processor is indented with spaces that do not break.
    text = decode(data, where, words_matter=True).replace("\u00a0", " ")
    try:
        values = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        source = [*text.split("\n"), ""][line]
        remedy = "Check this line and the one before."
        if "\t" in source:
            remedy = "Indent with spaces, not tabs."
        elif "\\" in source:
            remedy = "Write a Windows path with / or inside 'single quotes'."
        raise OldestError(str(error.problem), where=f"{where}, line {line + 1}", remedy=remedy) from None
    except (yaml.YAMLError, RecursionError) as error:
        raise OldestError(f"is not YAML ({str(error).splitlines()[0]})", where=where) from None
    if not isinstance(values, dict):
        raise OldestError("holds no settings", where=where, remedy="`oldest init` writes a study to start from.")
    _refuse_vast(values, where)
    return values


def parse_value(text: str, where: str) -> Any:
    """A list or mapping on one line, read as in a study."""
    try:
        value = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError):
        value = None
    if not isinstance(value, dict if text.startswith("{") else list):
        raise OldestError(f"cannot be read as YAML: {text:.80}", where=where, remedy="Check its brackets and quotes.")
    _refuse_vast(value, where)
    return value


def _refuse_vast(values: Any, where: str) -> None:
    """Stop at a study with too many values. YAML's aliases can make a short file expand without end."""
    pending = [values]
    for _ in range(_MOST_VALUES):
        if not pending:
            return
        value = pending.pop()
        if isinstance(value, dict | list):
            pending += value.values() if isinstance(value, dict) else value
        if len(pending) > _MOST_VALUES:
            break
    raise OldestError(f"expands to more than {_MOST_VALUES:,} values", where=where, remedy="Check its aliases.")


def _overlaid(under: Any, over: Any) -> Any:
    if isinstance(under, Mapping) and isinstance(over, Mapping):
        return {**under, **{key: _overlaid(under.get(key), value) for key, value in over.items()}}
    return over
