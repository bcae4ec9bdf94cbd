"""What a commit offers its users, as plain data.

To record a release, run a study of every kind of result with it, and then, with its `src` first on the path:

    python tests/released/offered.py CHECKOUT RESULTS > tests/released/COMMIT.json

6759b70's record also has every inner module, since its docs did not say that those may move.
"""

import argparse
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
from oldest.launcher import command, run
from oldest.settings.base import Settings, models_within
from oldest.settings.study import Study


def arguments(value):
    """Each as "name" or "name=default", with "*" before those that are keywords only. None if it is not called."""
    value = inspect.unwrap(value)  # a cached function takes what the plain one does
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


def modules():
    """The top of the package, and the inner names that the docs show."""
    found = {"oldest": {name: arguments(getattr(oldest, name)) for name in dir(oldest)}}
    for path, names in {"oldest.notices": ("note", "serious"), "oldest.report.section": ("Section",)}.items():
        found[path] = {name: arguments(getattr(import_module(path), name)) for name in names}
    return found


def commands(root):
    """Each command's flags, the studies of `oldest init`, and the targets of `make`."""
    (parsers,) = (each.choices for each in command._parser()._actions if isinstance(each, argparse._SubParsersAction))
    found = {name: sorted(parser._option_string_actions) for name, parser in parsers.items()}
    found["run"] = sorted(set(re.findall(r"^  (--[\w-]+)", run.HELP, re.MULTILINE)))
    targets = re.search(r"^\.PHONY: (.*)", (root / "Makefile").read_text("utf-8"), re.MULTILINE)[1].split()
    return found | {"studies": list(command._studies()), "make": targets}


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
    """Each file but the logs."""
    files = {path.relative_to(results).as_posix(): path for path in sorted(results.rglob("*")) if path.is_file()}
    return {
        name: parts_of(path) for name, path in files.items() if not name.startswith("logs/") and path.name[0] != "."
    }


def parts_of(path):
    """A dataset's variables with their dimensions, and its attributes; a CSV's columns."""
    if path.suffix == ".nc":
        with xr.open_dataset(path) as dataset:
            variables = [f"{key}({' '.join(values.dims)})" for key, values in dataset.variables.items()]
            return variables + [f"@{key}" for key in dataset.attrs]
    return list(pd.read_csv(path)) if path.suffix == ".csv" else []


def examples(root, language):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    return {
        f"{page.relative_to(root / 'docs').with_suffix('')} {place}": textwrap.dedent(code)
        for page in sorted(root.glob("docs/**/*.md"))
        for place, code in enumerate(pattern.findall(page.read_text("utf-8")), start=1)
    }


def compact(value, depth=2):
    """JSON with a line for each module, class or file."""
    if not (isinstance(value, dict) and depth):
        return json.dumps(value)
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {compact(each, depth - 1)}" for key, each in value.items()) + "\n}"


if __name__ == "__main__":
    checkout, results = map(Path, sys.argv[1:])
    offered = {
        "modules": modules(),
        "commands": commands(checkout),
        "settings": settings(),
        "rules": rules(checkout),
        "outputs": outputs(results),
        "examples": examples(checkout, "python"),
        "studies": examples(checkout, "yaml"),
    }
    print(compact(offered))
