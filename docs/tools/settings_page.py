"""The reference of settings, and the editors' schema, from the settings' own models."""

import json
import re
from typing import Any

from pydantic_core import to_jsonable_python

from oldest.settings.base import BySex, Settings, models_within
from oldest.settings.data_file import DataFile
from oldest.settings.keywords import meanings
from oldest.settings.study import Study

_PREFACE = """# Settings

<!-- Generated from src/oldest/settings/ by `make docs`. -->

A study is one YAML file. It is `config.yaml` in the folder where you run, unless you name another with
`--configfile`. Each section below lists the keys that may stand at one place in it, starting from the top level.

Where a setting can differ by sex, write one value, or `{female: ..., male: ...}`. A key that is unknown or repeated
is an error. So is a key that the study alone shows to have no effect. If only the data show that, the report has a
note. A bound that is never reached, such as a `cap`, gets no note, and nor does a label that no row has.
"""


def schema() -> str:
    document = Study.model_json_schema()
    for name, model in _models(Study).items():
        for key, node in document["$defs"].get(name, document if model is Study else {}).get("properties", {}).items():
            node["description"] = meanings(model)[key]
        # Some models also take a bare value, such as a path for a file.
        shorthand = sorted(
            {kind for kind, value in (("string", "a"), ("number", 0), ("number", 2000)) if _accepts(model, value)}
        )
        if shorthand and name in document["$defs"]:
            document["$defs"][name] = {"anyOf": [{"type": shorthand}, document["$defs"][name]]}
    return json.dumps(document, indent=1, ensure_ascii=False) + "\n"


def reference() -> str:
    pages = [_PREFACE]
    definitions = Study.model_json_schema()["$defs"]
    for name, model in _models(Study).items():
        properties = definitions.get(name, {}).get("properties") or model.model_json_schema()["properties"]
        own = [key for key in model.model_fields if key in model.__annotations__]
        inherited = [key for base in reversed(model.__bases__) for key in getattr(base, "model_fields", ())]
        is_a_file = issubclass(model, DataFile) and model is not DataFile
        shared = set(DataFile.model_fields) - set(own) if is_a_file else set()
        rows = []
        for key in (key for key in dict.fromkeys([*own, *inherited]) if key not in shared):
            field = model.model_fields[key]
            default = None if field.is_required() else field.get_default(call_default_factory=True)
            plain = None if isinstance(default, Settings) else to_jsonable_python(default)
            shown = "required" if field.is_required() else "" if plain in (None, {}, []) else f"`{_yaml(plain)}`"
            meaning = meanings(model)[key]
            rows.append(f"| `{key}` | {_kind(properties[field.alias or key], definitions)} | {shown} | {meaning} |")
        summary = " ".join((model.__doc__ or "").split())
        summary += " It also takes every key of a [data file](#data-file)." * is_a_file
        pages.append(f"## {_title(name)}\n\n{summary}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|")
        pages[-1] += "\n" + "\n".join(rows) + "\n"
    return "\n".join(pages)


def _models(model: type[Settings]) -> dict[str, type[Settings]]:
    found = {} if issubclass(model, BySex) else {model.__name__: model}
    for field in model.model_fields.values():
        for inner in models_within(field.annotation):
            if inner is not model:
                found |= _models(inner)
    return found


def _accepts(model: type[Settings], value: Any) -> bool:
    try:
        model.model_validate(value)
    except ValueError:
        return False
    return True


def _title(name: str) -> str:
    return re.sub(r"(?<!^)(?=[A-Z])", " ", name.removesuffix("Settings")).capitalize().replace(" kisker", "-Kisker")


def _yaml(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False).replace('"', "")


def _kind(node: dict[str, Any], definitions: dict[str, Any]) -> str:
    if "$ref" in node:
        name = node["$ref"].rpartition("/")[2]
        if name.startswith("BySex"):
            return "by sex"
        return f"[{_title(name)}](#{_title(name).lower().replace(' ', '-')})"
    if options := node.get("anyOf") or node.get("oneOf"):
        return " or ".join(dict.fromkeys(_kind(each, definitions) for each in options if each.get("type") != "null"))
    if "enum" in node or "const" in node:
        return ", ".join(f"`{value}`" for value in node.get("enum") or [node["const"]])
    if "prefixItems" in node:
        return f"list of {len(node['prefixItems'])}"
    if "items" in node:
        return f"list of: {_kind(node['items'], definitions)}"
    if isinstance(node.get("additionalProperties"), dict):
        return f"names, each with: {_kind(node['additionalProperties'], definitions)}"
    words = {"integer": "whole number", "string": "text", "boolean": "true or false"}
    bounds = (("minimum", "ge", "from"), ("exclusiveMinimum", "gt", "above"))
    bounds += (("maximum", "le", "to"), ("exclusiveMaximum", "lt", "below"))
    limits = [f"{word} {node[key]:g}" for *keys, word in bounds for key in keys if key in node]
    return " ".join([words.get(node.get("type", ""), node.get("type", "any")), *limits])
