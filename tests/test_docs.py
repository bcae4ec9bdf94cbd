"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
import textwrap

import pytest

from docs import generate
from oldest.reading.study import read_study
from tests import office
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "results/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    found = [
        (page, textwrap.dedent(block)) for page in PAGES for block in pattern.findall(page.read_text(encoding="utf-8"))
    ]
    return [pytest.param(block, id=page.stem) for page, block in found]


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_runs(code, tmp_path, monkeypatch, demo_file, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    shutil.copy(demo_file, "data/deaths.csv")
    if "data/office" in code:
        (tmp_path / "data/office").mkdir()
        office.write_files(tmp_path / "data/office")
    exec(code, {})
    assert "assert " in code or capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("yaml"))
def test_a_study_is_valid(text, tmp_path):
    assert study_of(text, tmp_path).title


def study_of(text, tmp_path):
    if text.startswith(("insured:", "tables:")):
        others = "populations: {demo: {simulate: {}}}\nschemes: {cpm: {experience: e.csv}}\n"
        text = f"{others}projections:\n  a:\n    simulate: {{}}\n{textwrap.indent(text, '    ')}"
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return read_study([tmp_path / "study.yaml"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_generated_files_are_current():
    for path, text in generate.files().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make docs`"


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_uses_the_top_of_the_package_alone(code):
    assert not re.search(r"from oldest|import oldest\.", code)
