"""The main workflow from a file to the report, and what does and does not run again."""

import json
import os
import re
import shutil

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.files import sha256
from tests.support import copy_of_project, jobs_in, run_workflow

HOSTILE = "<script>alert(1)</script> $x$ & {{ 7 }}"
STUDY = {
    "title": HOSTILE,
    "populations": {"côte": {"title": HOSTILE, "deaths": "my data/décès.txt", "years": [1970, 2005]}},
}
AFTER_TABLE = ["build_table", "distort_records", "export_table", "plot_quality", "plot_table", "render_report"]
LIVING = ["count_living", "export_living", "plot_living"]
CONTRACT = {
    "triangles": {"deaths": "sex year age triangle", "observed": "sex year age triangle"},
    "cohorts": {"deaths": "sex year age"},
    "exposure": dict.fromkeys(("deaths", "exposure", "extinct"), "sex year age"),
    "rates": {"q": "sex age", "raw": "sex age", "raw_sd": "sex age", "surface": "sex year age"},
    "improvement": {"improvement": "sex year age"},
    "table": {"q": "sex age", "improvement": "sex age"},
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory, demo_file):
    folder = tmp_path_factory.mktemp("main") / "étude 1"
    (folder / "my data").mkdir(parents=True)
    shutil.copy(demo_file, folder / "my data/décès.txt")
    run_workflow(folder, STUDY)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


@pytest.fixture
def checkout(tmp_path):
    return copy_of_project(tmp_path / "checkout")


def with_setting(**settings):
    return STUDY | {"populations": {"côte": STUDY["populations"]["côte"] | settings}}


@pytest.mark.parametrize("name", CONTRACT)
def test_results_keep_the_contract(finished, name):
    dataset = oldest.open_result(finished / f"results/côte/{name}.nc")
    assert {variable: " ".join(dataset[variable].dims) for variable in CONTRACT[name]} == CONTRACT[name]
    assert all(variable.attrs["long_name"] for variable in dataset.data_vars.values())
    assert list(dataset["sex"]) == ["female", "male"]
    assert (dataset.attrs["format_version"], dataset.attrs["simulated"]) == (1, 1)
    assert dataset.attrs["source_sha256"] == sha256(finished / "my data/décès.txt")
    assert name == "triangles" or json.loads(dataset.attrs["settings"])["years"] == [1970, 2005]


def test_the_csv_is_the_librarys_table(finished, demo_triangles):
    table = oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, years=(1970, 2005))))
    rows = pd.read_csv(finished / "results/côte/table.csv")
    assert_allclose(rows.pivot(index="sex", columns="age", values="q"), table["q"], rtol=1e-12)
    assert set(rows["data"]) == {"simulated"} and set(rows["table_year"]) == {2005}


def test_the_report_is_self_contained_and_keeps_text_as_text(finished):
    page = (finished / "results/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)&lt;/script&gt; $x$ &amp; {{ 7 }}" in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert page.count("<img") == len(list(finished.glob("results/**/*.png"))) >= 7
    q95 = float(oldest.open_result(finished / "results/côte/table.nc")["q"][0, 0])
    assert page.index("SIMULATED") < page.index(f"{q95:.5f}") < page.index("<img")


def test_a_second_run_does_nothing_even_if_the_source_is_touched(folder):
    (folder / "my data/décès.txt").touch()
    assert "Nothing to be done" in run_workflow(folder, STUDY)


def test_table_year_reruns_only_the_table_and_what_follows(folder):
    assert jobs_in(run_workflow(folder, with_setting(table_year=2014))) == AFTER_TABLE
    assert oldest.open_result(folder / "results/côte/table.nc").attrs["table_year"] == 2014


def test_an_older_file_in_place_of_the_source_reruns_the_reading(folder):
    source = folder / "my data/décès.txt"
    source.write_text(source.read_text().replace(",O,0,", ",O,1,", 1))
    os.utime(source, (0, 0))
    assert {"read_deaths", *AFTER_TABLE} < set(jobs_in(run_workflow(folder, STUDY, "--dry-run")))


def test_lost_records_do_not_pass_stale_results(folder):
    shutil.rmtree(folder / ".snakemake")
    assert "build_table" in jobs_in(run_workflow(folder, with_setting(table_year=2014), "--dry-run"))


@pytest.mark.parametrize(
    ("module", "addition", "expected"),
    [
        ("tables/final.py", "EDITED = 1", sorted([*AFTER_TABLE, *LIVING, "check_quality"])),
        ("report/tables/evidence.py", "EDITED = 1", ["plot_evidence", "render_report"]),
        ("deaths/triangles.py", "# only a comment", []),
    ],
)
def test_editing_a_module_reruns_just_the_rules_that_import_it(folder, checkout, module, addition, expected):
    path = checkout / "src/oldest" / module
    path.write_text(f"{path.read_text()}\n{addition}\n")
    os.utime(path, (0, 0))
    assert jobs_in(run_workflow(folder, STUDY, "--dry-run", root=checkout)) == expected


def test_a_configfile_replaces_the_study(folder):
    (folder / "other.yaml").write_text("populations: {other: {simulate: {}}}")
    output = run_workflow(folder, None, "--dry-run", "--configfile", "other.yaml")
    assert "results/other/table.csv" in output and "côte/table" not in output and "results/demo" not in output


@pytest.mark.evidence
def test_snakemakes_own_report_works(folder):
    run_workflow(folder, STUDY, "--report", "provenance.html")
    assert "lexis.png" in (folder / "provenance.html").read_text(encoding="utf-8")


def test_editing_every_module_of_projections_and_schemes_reruns_no_rule_of_a_population(folder, checkout):
    rooms = [f"{parent}{job}" for parent in ("", "report/", "settings/") for job in ("projection", "schemes")]
    modules = [path for room in rooms for path in (checkout / "src/oldest" / room).rglob("*.py")]
    assert len(modules) > 40
    for path in modules:
        path.write_text(f"{path.read_text()}\nEDITED = 1\n")
    assert "Nothing to be done" in run_workflow(folder, STUDY, "--dry-run", root=checkout)
