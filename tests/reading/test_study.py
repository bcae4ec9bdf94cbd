import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from oldest import OldestError
from oldest.reading.study import read_study
from tests.support import ROOT

STUDY = "title: Décès\npopulations:\n  NO:\n    deaths: a.txt\n    years: [1970, 2005]\n    howard: {tolerance: 1e-2}\n"


def study_from(folder, text):
    (folder / "study.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_study([folder / "study.yaml"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_any_encoding_gives_the_same_study(tmp_path, encoding, ending):
    study = study_from(tmp_path, STUDY.replace("\n", ending).encode(encoding))
    assert (study.title, study.populations["NO"].years, study.populations["NO"].howard.tolerance) == (
        "Décès",
        (1970, 2005),
        0.01,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "    table_yaer: 2014", "populations.NO.table_yaer: is not a setting. Did you mean 'table_year'"),
        (STUDY.replace("populations", "population"), "population: is not a setting. Did you mean 'populations'"),
        (STUDY + "    years: [1980, 2005]", "line 7: `years` is given twice"),
        (STUDY + "\textend_from: 103", "(?s)line 7: .*not tabs"),
        (STUDY + "    extend_from: 130", "extend_from: should be less than or equal to 110"),
        (STUDY + "    extend_from: {mail: 103}", "extend_from.mail: is not a setting. Did you mean 'male'"),
        (STUDY + "    interest: 4", "interest: should be less than or equal to 0.3"),
        (STUDY + "    interest: 0,04", "interest: should be a valid number"),
        (STUDY + "    table_year: yes", "table_year: should be a valid integer"),
        (STUDY + "    hmd: CAN", "needs one of .* and has deaths and hmd"),
        (
            STUDY.replace("deaths: a.txt", "hmd: FRA"),
            "hmd: is not one of HMD's population codes. Did you mean FRATNP or",
        ),
        (STUDY.replace("1970, 2005", "2005, 1970"), r"years: should be \[first, last\]"),
        (STUDY.replace("a.txt", '"C:\\data\\a.txt"'), "Windows path"),
        (STUDY + "  no:\n    deaths: b.txt", "populations.no: its folder in results/ is taken"),
        (STUDY.replace("NO", "validation"), "populations.validation: its folder in results/ is taken"),
        (STUDY + "download: {url: 'ftp://example.org'}", "must start with https"),
        ("populations:\n  canada:\n", "populations.canada: should hold keys and values"),
        ("# nothing", "holds no settings"),
        ("a: &a [*a]", "expands to more than"),
        (
            STUDY + "schemes: {a: {experience: a.csv, high_ages: {population: b}}}",
            "schemes.a: the study has no population 'b'",
        ),
        (STUDY.replace("Décès", "Смертность").encode("cp1251"), "line 1: is in an encoding that cannot be identified"),
        (STUDY + "  b: {deaths: b.txt, title: NO}", "two populations have the title 'NO'"),
        ("title: x", "asks for nothing"),
    ],
)
def test_a_fault_is_named_in_a_few_lines(tmp_path, text, message):
    with pytest.raises(OldestError, match=message) as error:
        study_from(tmp_path, text)
    assert "study.yaml" in str(error.value) and len(str(error.value).splitlines()) <= 2


@pytest.mark.parametrize("name", ["../up", "/root", "a/b", "a\\b", "a b", "$(x)", "a;b", "-x", ".", "{x}", "a\nb", ""])
def test_a_name_cannot_leave_its_folder_or_reach_a_shell(tmp_path, name):
    (tmp_path / "study.yaml").write_text("title: x")
    with pytest.raises(OldestError, match="becomes a folder's name"):
        read_study([tmp_path / "study.yaml"], {"populations": {name: {"deaths": "a.txt"}}})


@given(st.integers(0, len(STUDY)), st.integers(0, 8), st.text(" \n\t:-[]{},#&*!|>'\"%?a1\x07", max_size=4))
def test_any_edit_gives_a_study_or_our_error(tmp_path_factory, start, length, text):
    try:
        assert study_from(tmp_path_factory.getbasetemp(), STUDY[:start] + text + STUDY[start + length :]).populations
    except OldestError as error:
        assert "study.yaml" in str(error)


@pytest.mark.parametrize(
    "path", [ROOT / "config.yaml", *sorted((ROOT / "workflow/studies").glob("*.yaml"))], ids=lambda path: path.name
)
def test_shipped_studies_are_valid(path):
    assert read_study([path]).title
    assert path.read_text(encoding="utf-8").startswith("# yaml-language-server")


def test_importing_the_settings_is_light():
    code = "import sys, oldest.launcher.launch; print({'numpy', 'xarray', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
