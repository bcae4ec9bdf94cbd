"""What a commit offers its users, as plain data.

To record a release, run the study in format1/ with it, and then, with its `src` first on the path:

    python tests/released/offered.py CHECKOUT RESULTS > tests/released/COMMIT.json
"""

import ast
import inspect
import json
import re
import sys
import textwrap
from importlib import import_module
from pathlib import Path

import pandas as pd
import xarray as xr
from pydantic_core import to_jsonable_python

import oldest
from oldest.settings.base import Settings, models_within
from oldest.settings.study import Study


def arguments(value):
    """Each as "name" or "name=default", with "*" before those that are keywords only. None if it is not called."""
    if not (inspect.isfunction(value) or inspect.isclass(value)) or (inspect.isclass(value) and _has_keys(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:
        return None
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "...", "VAR_KEYWORD": "**"}
    return [marks.get(each.kind.name, "") + each.name + _default(each) for each in parameters]


def _has_keys(value):
    return issubclass(value, Settings)


def _default(parameter):
    if parameter.default is parameter.empty:
        return ""
    return "=" + getattr(parameter.default, "__name__", repr(parameter.default))


def modules(source):
    """The public names that each module defines, and the methods of its classes."""
    found = {"oldest": {name: arguments(getattr(oldest, name)) for name in dir(oldest)}}
    for path in sorted(set(source.glob("oldest/**/*.py")) - {source / "oldest/__init__.py"}):
        module = import_module(".".join(path.relative_to(source).with_suffix("").parts).removesuffix(".__init__"))
        names = found[module.__name__] = {}
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                own = [node.name]
                if isinstance(node, ast.ClassDef):
                    own += [f"{node.name}.{each.name}" for each in node.body if isinstance(each, ast.FunctionDef)]
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                stored = [each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Store)]
                own = [each.id for each in stored if isinstance(each, ast.Name) and hasattr(module, each.id)]
            else:
                own = []
            names |= {name: arguments(lookup(module, name)) for name in own if not re.search(r"(^|\.)_", name)}
    return found


def lookup(module, name):
    for part in name.split("."):
        module = getattr(module, part)
    return module


def settings(model=Study, found=None):
    """For each class of settings, each key's default and the words that it takes."""
    found = {} if found is None else found
    keys = found.setdefault(model.__name__.partition("[")[0], {})
    for key, field in model.model_fields.items():
        default = "required" if field.is_required() else field.get_default(call_default_factory=True)
        keys[key] = {
            "default": type(default).__name__ if isinstance(default, Settings) else to_jsonable_python(default),
            "words": re.findall(r"'([^']+)'", " ".join(re.findall(r"Literal\[.*?\]", str(field.annotation)))),
        }
        for inner in models_within(field.annotation):
            if inner is not model:
                settings(inner, found)
    return found


def rules(root):
    files = [root / "Snakefile", *root.glob("workflow/rules/*.smk")]
    return sorted(name for path in files for name in re.findall(r"^rule (\w+):", path.read_text("utf-8"), re.MULTILINE))


def outputs(results):
    """Each file but the logs: a dataset's variables with their dimensions, and its attributes; a CSV's columns."""
    found = {}
    for path in sorted(results.rglob("*")):
        name = path.relative_to(results).as_posix()
        if path.is_file() and not name.startswith("logs/") and not path.name.startswith("."):
            found[name] = []
            if path.suffix == ".nc":
                dataset = xr.load_dataset(path)
                found[name] += [f"{key}({' '.join(values.dims)})" for key, values in dataset.variables.items()]
                found[name] += [f"@{key}" for key in dataset.attrs]
            elif path.suffix == ".csv":
                found[name] += list(pd.read_csv(path))
    return found


def examples(root):
    pattern = re.compile(r"^ *```python\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    pages = sorted(root.glob("docs/*.md"))
    return {page.stem: textwrap.dedent(code) for page in pages for code in pattern.findall(page.read_text("utf-8"))}


def compact(value, depth=2):
    """JSON with a line for each module, class or file."""
    if not (isinstance(value, dict) and depth):
        return json.dumps(value)
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {compact(each, depth - 1)}" for key, each in value.items()) + "\n}"


if __name__ == "__main__":
    checkout, results = map(Path, sys.argv[1:])
    offered = {
        "modules": modules(checkout / "src"),
        "settings": settings(),
        "rules": rules(checkout),
        "outputs": outputs(results),
        "examples": examples(checkout),
    }
    print(compact(offered))
