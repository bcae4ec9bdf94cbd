"""The first promise: whatever a release offered is still there, and still takes the same arguments."""

import json
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from oldest.launcher import command
from tests import test_docs
from tests.released import offered
from tests.support import ROOT

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text(encoding="utf-8")) for path in sorted(HERE.glob("*.json"))}
# Inner names that no page showed, and that went with their mechanism. Their modules still import.
GONE = {
    "oldest.exposure.age_period_cohort": "Fit fit_survivors variances",
    "oldest.exposure.mixed_model": "OLDEST Pilot Solution MixedModel",
    "oldest.exposure.mortality_prior": "FIXED STEADY TREND COHORT SHOCK Constants Patterns patterns",
}


def of_each_release(part):
    """Each entry once, however many releases have it."""
    found = {
        json.dumps([name.partition(" ")[0], value]): pytest.param(name, value, id=f"{commit} {name}")
        for commit, release in RELEASES.items()
        for name, value in release.get(part, {}).items()
    }
    return list(found.values())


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


@pytest.mark.parametrize(("path", "names"), of_each_release("modules"))
def test_a_module_imports_with_its_names_and_their_arguments(path, names):
    module = import_module(path)
    for name, old in names.items():
        if name.partition(".")[0] in GONE.get(path, "").split():
            continue
        new = offered.arguments(offered.lookup(module, name))
        assert old is None or still_takes(old, new), f"{path}.{name} took {old}, and takes {new}"


@pytest.mark.parametrize("commit", RELEASES)
def test_every_setting_keeps_its_default_and_its_words(commit):
    now = offered.settings()
    for model, keys in RELEASES[commit]["settings"].items():
        for key, old in keys.items():
            assert now[model][key]["default"] == old["default"], (model, key)
            assert set(old["words"]) <= set(now[model][key]["words"]), (model, key)


@pytest.mark.parametrize("commit", RELEASES)
def test_every_rule_is_there(commit):
    assert set(RELEASES[commit]["rules"]) <= set(offered.rules(ROOT))


@pytest.mark.parametrize(("name", "words"), of_each_release("commands"))
def test_every_flag_and_target_is_there(name, words):
    assert set(words) <= set(offered.commands(ROOT)[name])


@pytest.mark.parametrize(("page", "text"), of_each_release("studies"))
def test_a_study_of_the_released_docs_is_valid(page, text, tmp_path):
    assert test_docs.study_of(text, tmp_path).title


@pytest.mark.parametrize("study", ["", *RELEASES["1f23760"]["commands"]["studies"]])
def test_init_writes_every_study_and_the_schema(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command.main(["init", *study.split()])
    assert {path.name for path in tmp_path.iterdir()} >= {"config.yaml", "study.schema.json"}


def test_the_command_gives_a_version_that_the_changelog_has_and_no_release_had(capsys):
    with pytest.raises(SystemExit, match="0"):
        command.main(["--version"])
    version = capsys.readouterr().out.removeprefix("oldest ").strip()
    assert version not in ("0.1.0", "0.2.0")
    assert f"## {version}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")


def no_longer_in_the_docs(examples):
    """Those that still are get run by the tests of the docs."""
    current = {block.values[0] for block in test_docs.blocks("python")}
    return [each for each in examples if each.values[1] not in current]


@pytest.mark.parametrize(("page", "code"), no_longer_in_the_docs(of_each_release("examples")))
def test_a_python_example_of_the_released_docs_runs(page, code, tmp_path, monkeypatch, demo_file, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(demo_file, "data/deaths.csv")
    exec(code, {})
    assert "assert " in code or capsys.readouterr().out


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, oldest; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "xarray", "scipy", "matplotlib"} & set(loaded)
