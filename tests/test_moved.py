"""Old module paths are for users alone, and each job's code stays in its room."""

import re
from importlib import import_module

import pytest

from oldest.launcher.fingerprints import PACKAGE
from oldest.moved import MOVED
from tests.support import ROOT


def test_an_old_path_gives_the_very_module():
    assert import_module("oldest.improvement.model") is import_module("oldest.projection.lee_carter_model")
    assert import_module("oldest.projection.lee_carter_model").__spec__.name == "oldest.projection.lee_carter_model"
    with pytest.raises(ModuleNotFoundError):
        import_module("oldest.improvement.nothing")


def test_nothing_in_the_project_uses_an_old_path():
    gone = [path for path in MOVED if not PACKAGE.joinpath(*path.split(".")).is_dir()]
    named = "|".join(map(re.escape, gone))
    by_parent = "|".join(r"{} import .*\b{}".format(*path.rsplit(".", 1)) for path in gone)
    old = re.compile(rf"^\s*(from|import) oldest\.(({named}|{by_parent})\b|({'|'.join(MOVED)}) import)", re.MULTILINE)
    folders = ("src", "scripts", "workflow", "tests", "bench", "docs")
    files = [path for name in folders for path in (ROOT / name).rglob("*") if path.suffix in (".py", ".smk", ".md")]
    assert [path.name for path in files if old.search(path.read_text(encoding="utf-8"))] == []


def test_a_package_that_took_a_modules_path_gives_its_names_to_a_star():
    exec("from oldest.settings.projection import *", names := {})
    assert names["Projection"].__name__ == "Projection"
