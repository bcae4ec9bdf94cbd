"""The first promise: whatever a release offered is still there, and still takes the same arguments."""

import json
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from oldest.launcher import command
from tests.released import offered
from tests.support import ROOT

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "6759b70.json").read_text(encoding="utf-8"))


def still_takes(old, new):
    """Every call that worked still does: the same order and defaults, and nothing new that must be given."""
    positional, later = ([each for each in side if not each.startswith(("*", "..."))] for side in (old, new))
    loosened = {each.partition("=")[0] for each in new} | set(new)
    kept = all(each in loosened or each.lstrip("*") in loosened for each in old)
    in_order = [each.partition("=")[0] for each in positional] == [
        each.partition("=")[0] for each in later[: len(positional)]
    ]
    return kept and in_order and all("=" in each or each.startswith(("**", "...")) or each in old for each in new)


@pytest.mark.parametrize(
    ("new", "works"),
    [
        ("a b=1 *c=2", True),
        ("a=0 b=1 c=2 d=3 **more", True),
        ("a *c=2", False),
        ("a b=5 *c=2", False),
        ("a d=3 b=1 *c=2", False),
        ("a b=1 *c=2 *d", False),
        ("a *b=1 *c=2", False),
    ],
)
def test_the_comparison_of_arguments(new, works):
    assert still_takes(["a", "b=1", "*c=2"], new.split()) == works


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_a_module_imports_with_its_names_and_their_arguments(path):
    module = import_module(path)
    for name, old in RELEASED["modules"][path].items():
        new = offered.arguments(offered.lookup(module, name))
        assert old is None or still_takes(old, new), f"{path}.{name} took {old}, and takes {new}"


def test_every_setting_keeps_its_default_and_its_words():
    now = offered.settings()
    for model, keys in RELEASED["settings"].items():
        for key, old in keys.items():
            assert now[model][key]["default"] == old["default"], (model, key)
            assert set(old["words"]) <= set(now[model][key]["words"]), (model, key)


def test_every_rule_is_there():
    assert set(RELEASED["rules"]) <= set(offered.rules(ROOT))


@pytest.mark.parametrize("study", ["", *sorted(path.stem for path in HERE.glob("studies/*.yaml"))])
def test_init_writes_every_study_and_the_schema(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command.main(["init", *study.split()])
    assert {path.name for path in tmp_path.iterdir()} >= {"config.yaml", "study.schema.json"}


def test_the_command_gives_its_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        command.main(["--version"])
    assert capsys.readouterr().out.startswith("oldest 0.")


@pytest.mark.parametrize("page", RELEASED["examples"])
def test_a_python_example_of_the_released_docs_runs(page, tmp_path, monkeypatch, demo_file, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(demo_file, "data/deaths.csv")
    exec(RELEASED["examples"][page], {})
    assert "assert " in RELEASED["examples"][page] or capsys.readouterr().out


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, oldest; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "xarray", "scipy", "matplotlib"} & set(loaded)
