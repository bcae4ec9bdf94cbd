import re

import pandas as pd
import pytest
import xarray as xr
import yaml

from oldest.datasets import open_result, save_result
from oldest.errors import OldestError
from oldest.projection.bootstrap import bootstrap_projection
from oldest.settings.scales import SCALE_TITLES
from oldest.settings.study import Study
from oldest.simulation.portfolio import simulate_portfolio
from oldest.tables.final import build_table
from tests import projecting
from tests.support import ROOT, jobs_in, run_workflow

# Results that other stages would have made are laid out beforehand, so only these rules may run.
RULES = re.findall(r"^rule (\w+):", (ROOT / "workflow/rules/projections.smk").read_text(), re.MULTILINE)
ONLY = ("--allowed-rules", *RULES)
POPULATIONS = {"demo": {"simulate": {}}}


@pytest.mark.evidence
def test_a_study_from_files_to_report_and_what_reruns(tmp_path, demo_exposure):
    save_result(table := build_table(demo_exposure), tmp_path / "results/demo/table.nc")
    for name, title in (("deaths", "Deaths"), ("exposure", "Exposure to risk")):
        (tmp_path / f"{name}.txt").write_text(projecting.hmd_text(name, f"Simulated, {title} (period 1x1)"))
    lives = simulate_portfolio(projecting.model(), years=20, selection=[-0.5]).sel(age=slice(80, 89))
    lives.to_dataframe().rename(columns={"exposure": "central exposure"}).round(2).to_csv(tmp_path / "insured.csv")
    projection = {
        "deaths": "deaths.txt",
        "exposures": "exposure.txt",
        "ages": [80, 89],
        "fit": "poisson",
        "draws": 50,
        "batch_size": 50,
        "horizon": 10,
        "ex_post": {"fit_to": 2009, "draws": 50},
        "insured": {"experience": "insured.csv"},
        "tables": {"demo": {"population": "demo", "scale": "smoker"}},
    }
    study = {"populations": POPULATIONS, "projections": {"own": projection}}
    arguments = ("results/projections/own/figures", *ONLY)
    run_workflow(tmp_path, study, *arguments)
    folder = tmp_path / "results/projections/own"
    page = (folder / "figures/section.json").read_text()
    for words in (
        "own: projection from 2011",
        "Ex-post test",
        "Ultimate scale applies",
        "cohort effect",
        "table_demo",
        "no change of trend",
    ):
        assert words in page
    scores = pd.read_csv(folder / "ex_post.csv")
    assert set(scores["scale"]) == set(SCALE_TITLES) - {"smoker", "non_smoker"}
    assert all(set(pd.read_csv(path)["data"]) == {"simulated"} for path in folder.glob("*.csv"))
    in_one_process = bootstrap_projection(open_result(folder / "model.nc"), 50)
    xr.testing.assert_equal(open_result(folder / "bootstrap/0-49.nc"), in_one_process)
    xr.testing.assert_allclose(open_result(folder / "tables/demo.nc")["q"].sel(year=2020, drop=True), table["q"])
    values = pd.read_csv(folder / "tables/demo.values.csv").query("age == 95")
    assert values.eval("cohort_annuity_lower < cohort_annuity < cohort_annuity_upper").all()

    projection["draws"] = 100
    assert jobs_in(run_workflow(tmp_path, study, *arguments, "--dry-run")) == [
        "bootstrap_projection",
        "estimate_scale",
        "plot_projection",
        "project_table",
        "relate_insured",
    ]


def test_a_study_of_projections_alone_asks_hmd_for_both_files(tmp_path):
    plan = run_workflow(tmp_path, {"projections": {"usa": {"hmd": "USA"}}}, "--dry-run")
    assert "USA.Deaths_1x1.txt" in plan and "USA.Exposures_1x1.txt" in plan
    assert jobs_in(plan).count("bootstrap_projection") == 4 and "render_report" in jobs_in(plan)


def test_the_example_study_is_valid():
    study = Study.checked(yaml.safe_load((ROOT / "workflow/studies/projection.yaml").read_text()))
    assert study.projections["national"].populations_used() == ["demo"]


@pytest.mark.parametrize(
    ("projection", "words"),
    [
        ({}, "needs one of"),
        ({"deaths": "d.txt"}, "`deaths` and `exposures` together"),
        ({"population": "absent"}, "no population 'absent'"),
        ({"hmd": "USA", "tables": {"t": {"population": "p", "scale": "smoker"}}}, "needs `insured`"),
        ({"hmd": "USA", "long_term_rate": 0.01}, "needs `model: age_period_cohort`"),
        ({"hmd": "USA", "model": "age_period_cohort", "convergence_years": 5}, "needs a `long_term_rate`"),
        ({"hmd": "USA", "tables": {"t": {"population": "p", "scale": "age_period_cohort"}}}, "needs a projection with"),
        ({"hmd": "USA", "ex_post": [2005, 2000]}, "in order"),
        ({"hmd": "USA", "draws": 10**6}, "draws: should be less than"),
    ],
)
def test_faulty_settings_are_named(projection, words):
    with pytest.raises(OldestError, match=words):
        Study.checked({"projections": {"p": projection}})
