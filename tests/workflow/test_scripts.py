"""A job costs what it imports."""

import ast
import re
from functools import cache

import pytest

from oldest.launcher.fingerprints import PACKAGE
from tests.support import ROOT

SCRIPTS = sorted((ROOT / "scripts").glob("*.py"))
# Which scripts may load each library before they start work.
ALLOWED = {
    "matplotlib": r"plot_.*|compare_regions",
    "jinja2": r"render_report",
    "requests": r"download_.*",
    "xarray": r"(?!download_|render_report).*",
    "scipy": r"(?!plot_|summarise_|export_|render_|download_|simulate_|read_deaths|read_population|assemble_cohorts).*",
    "openpyxl": "",
    "pymort": "",
    "snakemake": "",
}


@cache
def statements(path):
    return ast.parse(path.read_text(encoding="utf-8")).body


def libraries(path, seen):
    body = statements(path)
    for node in [*body, *(inner for each in body if isinstance(each, ast.With) for inner in each.body)]:
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
        if isinstance(node, ast.ImportFrom):
            names = [node.module, *(f"{node.module}.{name}" for name in names)]
        for name in set(names) - seen:
            seen.add(name)
            if (module := PACKAGE.parent.joinpath(*name.split(".")).with_suffix(".py")).is_file():
                libraries(module, seen)
    return {name.partition(".")[0] for name in seen}


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_job_imports_no_heavy_library_that_it_does_not_use(script):
    loaded = libraries(script, set())
    assert [name for name in ALLOWED if name in loaded and not re.fullmatch(ALLOWED[name], script.stem)] == []


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_a_script_loads_the_library_only_once_it_is_running(script):
    before = [ast.unparse(node) for node in ast.parse(script.read_text(encoding="utf-8")).body[:-1]]
    assert all(re.match(r"from (pathlib|oldest\.launcher\.job) ", line) for line in before)


def test_each_rule_has_the_script_and_the_digest_of_its_own_name():
    text = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "workflow/rules").glob("*.smk"))
    rules = dict(re.findall(r"^rule (\w+):\n((?:[ ].*\n)+)", text, re.MULTILINE))
    assert sorted(rules) == [script.stem for script in SCRIPTS]
    for name, body in rules.items():
        assert f"scripts/{name}.py" in body and "threads:" in body and "resources:" in body
        assert f'launch.code("{name}")' in body or name.startswith("download_")
