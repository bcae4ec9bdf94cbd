"""Released studies still run, and still give every file, variable and column."""

import json
import shutil

import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import oldest
from oldest.reading.study import read_study
from tests.hmd_site import ACCOUNT, hmd_site
from tests.released import computed, offered
from tests.released.runs import EVERY_KIND, HERE, run_studies
from tests.released.test_format1 import FOLDERS
from tests.support import jobs_in, run_oldest, run_workflow

EARLIER = ["6759b70", "d4e2528"]


def released_study(name):
    return yaml.safe_load((HERE / f"studies/{name}.yaml").read_text(encoding="utf-8"))


def recorded(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture
def results(whole_run):
    return whole_run / "results"


@pytest.fixture(scope="module")
def earlier_results(tmp_path_factory):
    """From the studies of every kind of result that the earlier releases have, as one."""
    studies = [FOLDERS[commit] / "config.yaml" for commit in EARLIER]
    return run_studies(tmp_path_factory.mktemp("earlier"), studies)


def assert_all_is_made(results, commit):
    released = recorded(HERE / f"{commit}.json")["outputs"]
    assert [name for name in released if not (results / name).is_file()] == []
    now = {name: set(offered.parts_of(results / name)) for name in released}
    assert {name: gone for name, parts in released.items() if (gone := set(parts) - now[name])} == {}


def test_every_output_is_still_made_with_all_that_it_held(results):
    assert_all_is_made(results, "1f23760")


@pytest.mark.evidence
@pytest.mark.parametrize("commit", EARLIER)
def test_every_output_of_an_earlier_release_is_too(earlier_results, commit):
    assert_all_is_made(earlier_results, commit)


def test_the_best_estimates_are_those_of_the_release(results):
    """This study has too few draws for its intervals to be compared. Those of `test_computed` are."""
    assert computed.differences(recorded(EVERY_KIND.with_name("computed.json")), results, intervals=False) == []


def test_a_model_table_serves_every_later_stage(results):
    table, rows = oldest.open_result(results / "nation/table.nc"), pd.read_csv(results / "nation/table.csv")
    sheet = pd.read_excel(results / "nation/table.xlsx", header=1)
    for name in ("q", "q_low", "q_high", "cohort_annuity_high"):
        assert_allclose([rows[name], sheet[name]], [table[name].to_numpy().ravel()] * 2)
    scale = pd.read_csv(results / "nation/future_scale.csv")
    assert_allclose(scale["improvement"], table["future_scale"].to_numpy().ravel())
    old = table["q"].sel(age=slice(95, None))
    by_method = oldest.open_result(results / "nation/methods.nc")["q"].sel(exposure_method="model")
    assert_allclose(by_method.sel(age=old["age"]), old)
    mean = oldest.open_result(results / "nation/batches/0-2.nc")["q"].mean("scenario")
    assert_allclose(old * (1 + oldest.open_result(results / "nation/sampling.nc")["q_bias"]), mean)


@pytest.mark.evidence
def test_a_brief_population_takes_a_peer_and_the_report_says_what_could_not_be_done(earlier_results):
    assert oldest.open_result(earlier_results / "brief/table.nc").attrs["peers"] == 1
    (no_backtest,) = oldest.warnings_of(oldest.open_result(earlier_results / "brief/backtest.nc"))[:1]
    page = (earlier_results / "report.html").read_text(encoding="utf-8")
    assert no_backtest[:25] in page and "model error included" in page


def test_the_report_has_every_figure_and_topic(results):
    page = (results / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == len(list(results.glob("**/*.png"))) and "SIMULATED" in page
    topics = ("underlying level", "The forecast", "deaths that came", "side by side")
    topics += ("Against official counts", "the methods compared", "sampling intervals")
    topics += ("Beside Howard", "a pandemic", "Overstated ages")
    assert [words for words in topics if words not in page] == []


def test_our_projection_runs_from_inferred_exposure_to_the_report(results):
    folder = results / "projections/forecast"
    assert not (folder / "bootstrap").exists()
    page = (folder / "figures/section.json").read_text(encoding="utf-8")
    for words in ("allows for its error", "The long-term rate", "heat_map", "at each cut", "by Age-period-cohort"):
        assert words in page
    assert "no change of trend" not in page
    assert set(pd.read_csv(folder / "ex_post_cuts.csv")["cut"]) == {2013, 2018}
    for name in ("own", "lives"):
        values = pd.read_csv(folder / f"tables/{name}.values.csv").query("age == 95")
        assert values.eval("cohort_annuity_lower < cohort_annuity < cohort_annuity_upper").all()


def test_inferred_exposure_takes_over_at_95(results):
    history, triangles = (
        oldest.open_result(results / name) for name in ("projections/forecast/history.nc", "nation/triangles.nc")
    )
    assert history["basis"].sel(age=[94, 95]).to_numpy().tolist() == ["given", "inferred"]
    assert history["deaths"].sel(age=100).sum() == triangles["deaths"].sel(age=100, year=history["year"]).sum()


@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("studies/*.yaml")))
def test_a_released_study_is_valid_as_it_stands(name):
    assert read_study([HERE / f"studies/{name}.yaml"]).title


@pytest.mark.evidence
@pytest.mark.parametrize("name", sorted(path.stem for path in HERE.glob("studies/*.yaml")))
def test_a_released_study_plans_its_report_as_it_stands(name, tmp_path):
    shutil.copy(HERE / f"studies/{name}.yaml", tmp_path / "config.yaml")
    assert "render_report" in jobs_in(run_workflow(tmp_path, None, "--dry-run"))


@pytest.mark.evidence
@pytest.mark.parametrize("name", ["demo-d4e2528", "projection-d4e2528", "scheme-d4e2528", "valuation-1f23760"])
def test_an_example_of_a_later_release_runs_whole(name, tmp_path):
    """1f23760's other examples are these, but for the number of its demo's scenarios."""
    shutil.copy(HERE / f"studies/{name}.yaml", tmp_path / "config.yaml")
    assert "SIMULATED" in run_oldest(tmp_path, "run") and (tmp_path / "results/report.html").exists()


@pytest.mark.evidence
def test_the_released_studies_run_to_their_results(tmp_path, demo_file):
    """Together, since they share a population; with few draws and one download, and no figures, to be quick."""
    study = {"populations": {}, "schemes": {}, "projections": {}}
    for name in ("projection", "demo", "scheme", "five-countries"):
        for section, entries in study.items():
            entries |= released_study(name).get(section, {})
    study["projections"]["trend"] |= {"draws": 50}
    study["projections"]["national"] |= {"draws": 50, "ages": [85, 100], "ex_post": {"fit_to": 2008, "draws": 50}}
    tables = ["schemes/cpm/comparison.nc", "schemes/fund/comparison.nc", "japan/table.csv"]
    tables += ["projections/trend/tables/demo.csv", "projections/national/tables/insured.csv"]
    with hmd_site({"/File/GetDocument/hmd.v6/JPN/InputDB/JPNdeath.txt": demo_file.read_bytes()}) as site:
        study["download"] = {"url": site.url}
        run_workflow(tmp_path, study, *(f"results/{name}" for name in tables), environment=ACCOUNT)
    assert set(pd.read_csv(tmp_path / "results/japan/table.csv")["table_year"]) == {2011}
    assert len(list(tmp_path.glob("results/schemes/cpm/tables/*.csv"))) == 7
