"""The manual's examples run, its links lead somewhere, and its reference is whole."""

import ast
import re
import textwrap

import pytest

from docs.tools import generate
from oldest.exporting import briefing
from oldest.files import on_disk
from oldest.reading.study import read_study
from tests import example_country
from tests.guides import checked, executed
from tests.support import ROOT

DOCS = [page for page in sorted((ROOT / "docs").rglob("*.md")) if "_build" not in page.parts]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "results/README.md", *DOCS]


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^ *```{language}\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
    found = [
        (page, textwrap.dedent(block)) for page in pages for block in pattern.findall(page.read_text(encoding="utf-8"))
    ]
    return [pytest.param(block, id=page.stem) for page, block in found]


# The first page and the guides are followed from top to bottom, in test_guides.py.
@pytest.mark.parametrize(
    "page",
    [page for page in DOCS if page.name != "start.md" and page.parent.name != "guides" and blocks("python", [page])],
    ids=lambda page: page.stem,
)
def test_a_python_example_runs_and_prints_what_is_shown(page):
    examples = re.findall(r"(?s)```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", page.read_text(encoding="utf-8"))
    for code, shown in examples:
        assert (printed := executed(code, {})) and checked(shown or "...", printed)


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_uses_the_top_of_the_package_alone(code):
    assert not re.search(r"from oldest|import oldest\.", code)


@pytest.mark.parametrize("text", blocks("yaml"))
def test_a_study_is_valid(text, tmp_path):
    assert study_of(text, tmp_path).title


def study_of(text, tmp_path):
    """The released docs showed some parts of a projection alone."""
    if text.startswith(("insured:", "tables:")):
        others = "populations: {demo: {simulate: {}}}\nschemes: {cpm: {experience: e.csv}}\n"
        text = f"{others}projections:\n  a:\n    simulate: {{}}\n{textwrap.indent(text, '    ')}"
    (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
    return read_study([tmp_path / "study.yaml"])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_pages_that_the_code_and_the_studies_name_exist():
    files = [ROOT / "config.yaml", *ROOT.glob("workflow/studies/*.yaml"), *ROOT.glob("src/**/*.py")]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", path.read_text(encoding="utf-8"))}
    assert named and [page for page in named if not (ROOT / page).exists()] == []


def test_generated_files_are_current():
    for path, text in generate.files().items():
        assert path.read_text(encoding="utf-8") == text, f"{path.name} is stale: run `make docs`"


def test_the_example_countrys_files_are_those_that_its_script_makes():
    for name, text in example_country.files().items():
        assert on_disk(f"example:{name}").read_text(encoding="utf-8") == text, name


def test_each_kind_of_warning_is_described_once():
    """A kind that is not written out where it is raised can be serious, so the briefing has it."""
    kinds = {*briefing._ORDER, "unclassified"} - {""}
    for path in ROOT.glob("src/**/*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and isinstance(call.func, ast.Name | ast.IfExp) and call.args[1:]:
                names = {each.id for each in ast.walk(call.func) if isinstance(each, ast.Name)}
                if names & {"serious", "note", "level"} and isinstance(call.args[0], ast.Constant):
                    kinds.add(call.args[0].value)
    page = (ROOT / "docs/reference/warnings.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?m)^\| `(\w+)` \|", page)) == sorted(kinds)
