"""A projection as a scheme's scale, in the real workflow."""

import pandas as pd
import pytest

import oldest
from oldest import OldestError
from oldest.settings.study import Study
from tests.support import jobs_in, run_workflow

CPM = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014}
BY_UK = {"improvement": {"projection": "uk"}}


def study(long_term_rate):
    projection = {"simulate": {"ages": [70, 99], "years": [2000, 2020]}, "model": "age_period_cohort", "draws": 50}
    projection |= {
        "p_spline": False,
        "horizon": 10,
        "long_term_rate": long_term_rate,
        "tables": {"own": {"scheme": "fund"}},
    }
    fund = {"table": CPM, "pensioners": "example:pensioners", "valuation_year": 2025, "interest": {1: 0.02, 20: 0.04}}
    members = {
        "experience": {"path": "example:members", "period": ["2015-01-01", "2019-12-31"]},
        "standard": CPM | BY_UK,
    }
    return {"projections": {"uk": projection}, "schemes": {"fund": fund | BY_UK, "members": members}}


def test_a_projection_reaches_the_liability_and_a_new_long_term_rate_needs_no_fit(tmp_path):
    wanted = ["results/projections/uk/tables/own.nc", "results/schemes/members/standard.nc"]
    run_workflow(tmp_path, study(0.01), *wanted)
    scale, scheme, projected, measured = (
        oldest.open_result(tmp_path / name)
        for name in ("results/projections/uk/scale.nc", "results/schemes/fund/comparison.nc", *wanted)
    )
    rows = pd.read_csv(tmp_path / "results/schemes/fund/values/liabilities.csv").iloc[0]
    basis = oldest.make_basis(CPM, scale)
    values = oldest.value_pensions(basis, "example:pensioners", {1: 0.02, 20: 0.04}, valuation_year=2025)
    for end in ("", "_low", "_high"):
        assert rows[f"cohort_liability{end}"] == pytest.approx(values[f"liability{end}"].item())
    assert projected["cohort_annuity"].values == pytest.approx(scheme["cohort_annuity"].values[0, 0])
    written = pd.read_csv(tmp_path / "results/schemes/fund/values/basis.csv", index_col=["sex", "year", "age"])
    assert written["q"]["male", 2030, 80] == pytest.approx(basis["q"].loc["male", 2030, 80].item())
    assert "moved from 2014 to 2015-2019" in measured.attrs["standard"]

    jobs = jobs_in(run_workflow(tmp_path, study(0.02), *wanted, "--dry-run"))
    assert set(jobs) == {"forecast_scale", "end_scheme", "project_table", "compare_standard"}


def test_a_projection_that_the_study_lacks_is_named():
    with pytest.raises(OldestError, match=r"schemes\.fund: the study has no projection 'uk'"):
        Study.checked({"schemes": {"fund": {"table": CPM} | BY_UK}})
