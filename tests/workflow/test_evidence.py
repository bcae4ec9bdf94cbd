"""Validation, sampling, the back-test and official counts, through the real workflow."""

import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest.exposure.calendar import by_calendar_year
from oldest.exposure.rebuild import rebuild_exposure
from oldest.exposure.survivor_ratio import alive_at_end
from oldest.settings.tables.exposure import RatioSettings
from oldest.validation.scenarios import validate_scenarios
from oldest.validation.summary import summarise_validation, summary_rows
from tests.support import jobs_in, run_workflow


@pytest.mark.evidence
def test_more_scenarios_compute_only_the_new_batches_and_give_the_librarys_numbers(tmp_path):
    validation = {"tables": ["canada"], "scales": ["cohort"], "scenarios": 4, "batch_size": 4}
    run_workflow(tmp_path, {"validation": validation}, "results/validation/summary.csv")
    more = {"validation": validation | {"scenarios": 8, "pandemic": False}}
    assert jobs_in(run_workflow(tmp_path, more, "results/validation/summary.csv")) == [
        "summarise_validation",
        "validate_scenarios",
    ]
    rows = pd.read_csv(tmp_path / "results/validation/summary.csv")
    assert list(rows.columns) == ["table", "scale", "age", "quantity", "mean", "sd"]
    assert {"actual", "simulated", "inferred", "graduated"} < set(rows["quantity"])
    pd.testing.assert_frame_equal(
        rows, summary_rows(summarise_validation([validate_scenarios("canada.cohort.howard", range(8))]))
    )


@pytest.mark.evidence
def test_a_population_with_everything_on(tmp_path, demo_file, demo_cohorts):
    calendar = by_calendar_year(demo_cohorts, 80)
    lives = [rebuild_exposure(deaths, alive_at_end(deaths, 1.02, RatioSettings())) for deaths in calendar.deaths]
    counts = xr.DataArray(
        lives, {"sex": ["female", "male"], "year": calendar.years, "age": calendar.ages}, name="population"
    )
    counts.round(1).to_series().to_csv(tmp_path / "counts.csv")
    population = {
        "deaths": str(demo_file),
        "official": "counts.csv",
        "years": [1970, 2015],
        "backtest": {"cuts": [2000, 2001]},
    }
    population |= {"method": "survivor_ratio", "constrain_from": 90, "sampling": {"scenarios": 5}}
    targets = [f"results/a/{name}.nc" for name in ("methods", "backtest", "sampling", "quality")]
    run_workflow(tmp_path, {"populations": {"a": population}}, *targets)

    results = tmp_path / "results"
    assert oldest.open_result(results / "a/table.nc").attrs["source"].split("\n") == ["deaths.txt", "counts.csv"]
    methods = oldest.open_result(results / "a/methods.nc")
    assert methods.sizes["exposure_method"] == oldest.open_result(results / "a/backtest.nc")["ranked"].sum() == 9
    xr.testing.assert_equal(
        methods["q"].sel(exposure_method="survivor_ratio 90+", drop=True),
        oldest.open_result(results / "a/table.nc")["q"],
    )
    assert oldest.open_result(results / "a/quality.nc")["against_official"].notnull().any()
