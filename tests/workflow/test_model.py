"""A model table through every rule that takes a population's table."""

import pandas as pd
from numpy.testing import assert_allclose

import oldest
from tests.support import run_workflow


def test_a_model_table_serves_every_later_stage(tmp_path, demo_file):
    own = {"deaths": str(demo_file), "table_method": "model"}
    quick = {"fit": "poisson", "draws": 50, "horizon": 25, "p_spline": False}
    study = {
        "populations": {
            "a": own | {"backtest": {"cuts": [2000, 2001]}, "sampling": {"scenarios": 3}},
            "b": own | {"years": [2011, 2020], "backtest": {}, "share_with": ["a", "b"]},
        },
        "schemes": {
            "fund": {
                "experience": "example:cpm2014_male_lives",
                "endings": ["howard_splice"],
                "high_ages": {"population": "a"},
                "improvement": {"population": "a"},
            }
        },
        "projections": {"trend": {"simulate": {"ages": [85, 104]}, "tables": {"a": {"population": "a"}}, **quick}},
    }
    run_workflow(tmp_path, study)

    results = tmp_path / "results"
    table, rows = oldest.open_result(results / "a/table.nc"), pd.read_csv(results / "a/table.csv")
    sheet = pd.read_excel(results / "a/table.xlsx", header=1)
    for name in ("q", "q_low", "q_high", "cohort_annuity_high"):
        assert_allclose([rows[name], sheet[name]], [table[name].to_numpy().ravel()] * 2)
    assert_allclose(
        pd.read_csv(results / "a/future_scale.csv")["improvement"], table["future_scale"].to_numpy().ravel()
    )
    assert_allclose(oldest.open_result(results / "a/methods.nc")["q"].sel(exposure_method="model"), table["q"])
    assert oldest.open_result(results / "b/table.nc").attrs["peers"] == 1
    sampling = oldest.open_result(results / "a/sampling.nc")
    mean = oldest.open_result(results / "a/batches/0-2.nc")["q"].mean("scenario")
    assert_allclose(table["q"] * (1 + sampling["q_bias"]), mean)
    page = (results / "report.html").read_text(encoding="utf-8")
    parts = ("underlying level", "The forecast", "deaths that came", "No back-test was possible", "side by side")
    assert all(words in page for words in parts)
