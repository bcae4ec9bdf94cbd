"""Released studies still run, and still give every file, variable and column."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from tests.hmd_site import ACCOUNT, hmd_site
from tests.released import offered
from tests.support import ROOT, jobs_in, run_workflow

HERE = Path(__file__).parent


def released_study(name):
    return yaml.safe_load((HERE / f"studies/{name}.yaml").read_text(encoding="utf-8"))


def test_every_output_is_still_made_with_all_that_it_held(tmp_path):
    for name in ("config.yaml", "official.csv"):
        shutil.copy(HERE / "format1" / name, tmp_path)
    command = [sys.executable, "-c", "from oldest.launcher.command import main; main()", "run", "--cores", "2"]
    done = subprocess.run([*command, "--directory", tmp_path], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    now = offered.outputs(tmp_path / "results")
    released = json.loads((HERE / "6759b70.json").read_text(encoding="utf-8"))["outputs"]
    assert set(released) - set(now) == set()
    assert {name: gone for name, parts in released.items() if (gone := set(parts) - set(now[name]))} == {}


@pytest.mark.parametrize("name", ["demo", "projection", "scheme", "five-countries"])
def test_a_released_study_plans_its_report_as_it_stands(name, tmp_path):
    shutil.copy(HERE / f"studies/{name}.yaml", tmp_path / "config.yaml")
    assert "render_report" in jobs_in(run_workflow(tmp_path, None, "--dry-run"))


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
