import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import oldest
from oldest.datasets import warnings_of
from oldest.exposure.rebuild import Inference
from oldest.numerics.seeds import generator
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.batches import join_batches
from oldest.simulation.demo import write_simulated_deaths
from oldest.tables.model_rates import Draws, ModelRates
from oldest.validation.exaggeration import exaggerate_ages
from oldest.validation.model_scenarios import validate_model
from oldest.validation.model_summary import summarise_model_validation
from oldest.validation.sampled_tables import sample_tables
from oldest.validation.sampling_intervals import sampling_intervals
from oldest.validation.scenarios import simulate_case, validate_scenarios
from oldest.validation.summary import summarise_validation

CASE = "canada.flat.howard"


def test_batches_do_not_change_a_number():
    pieces = [validate_scenarios(CASE, numbers) for numbers in (range(4, 6), range(3), range(3, 4))]
    xr.testing.assert_identical(join_batches(pieces), validate_scenarios(CASE, range(6)))
    assert not pieces[0]["annuity"].equals(validate_scenarios(CASE, range(4, 6), seed=2)["annuity"])


def test_a_broken_inference_is_caught(monkeypatch):
    sound = oldest.EXPOSURE_METHODS["howard"]
    monkeypatch.setitem(
        oldest.EXPOSURE_METHODS, "howard", lambda *arguments: Inference(0.85 * sound(*arguments).survivors)
    )
    summary = summarise_validation([validate_scenarios(CASE, range(20))])
    assert not summary["passed"].item() and f"The validation failed for {CASE}" in warnings_of(summary)[0]


@pytest.mark.parametrize("failing", [2, 5])
def test_a_scenario_that_fails_is_counted_and_shown(monkeypatch, failing):
    sound, calls = oldest.EXPOSURE_METHODS["howard"], iter(range(5))

    def fragile(*arguments):
        if next(calls) < failing:
            raise oldest.OldestError("no convergence")
        return sound(*arguments)

    monkeypatch.setitem(oldest.EXPOSURE_METHODS, "howard", fragile)
    summary = summarise_validation([validate_scenarios(CASE, range(5))])
    assert (summary["failed"].item(), summary["passed"].item()) == (failing, False)
    assert f"{failing} of 5 scenarios" in warnings_of(summary)[0] and "no convergence" in warnings_of(summary)[0]


def test_overstated_ages_bend_the_curve_down():
    experiment = exaggerate_ages()
    assert_allclose(experiment["q"].sel(ages="true"), experiment["actual"], rtol=0.04)
    assert experiment["q"].sel(ages="overstated", age=110) < 0.9 * experiment["actual"].sel(age=110)
    true, stated = experiment["deaths"].sel(band=110)
    assert stated > 2 * true


@pytest.mark.evidence
def test_sampling_intervals_have_the_spread_of_independent_populations(tmp_path):
    def stages(seed):
        write_simulated_deaths(SimulationSettings(years=(1985, 2020), seed=seed), tmp_path / "deaths.txt")
        exposure = oldest.infer_exposure(oldest.assemble_cohorts(oldest.read_deaths(tmp_path / "deaths.txt")))
        return (
            exposure,
            oldest.graduate_rates(exposure),
            oldest.estimate_improvement(exposure),
            oldest.build_table(exposure, extend_from=102),
        )

    populations = [stages(seed) for seed in range(30)]
    intervals = sampling_intervals(populations[0][-1], [sample_tables(*populations[0], range(60))]).sel(age=95)
    spread = np.std([table["annuity"].sel(age=95) for *_, table in populations], axis=0, ddof=1)
    # Estimates from 30 and from 60 draws differ by 16% through chance.
    assert_allclose(intervals["annuity_sd"], spread, rtol=0.4)
    assert (
        (intervals["annuity_low"] < intervals["annuity"]) & (intervals["annuity"] < intervals["annuity_high"])
    ).all()


def test_the_model_tables_validation_scores_the_published_table():
    scores = validate_model("canada.age", range(1)).sel(quantity="q100", scenario=0)
    actual, _, triangles = simulate_case("canada", "age", generator(1, "canada.age.0"), slice(None))
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(triangles), "age_period_cohort")
    table = oldest.build_table(exposure, table_method="model").sel(sex="male", age=100)
    assert float(scores["error"]) == pytest.approx(float(table["q"]) / actual[-1, 5] - 1)
    # Other draws, as the horizon is shorter.
    assert float(scores["width"]) == pytest.approx(float((table["q_high"] - table["q_low"]) / table["q"]), rel=0.2)


def test_model_intervals_that_do_not_hold_fail_the_validation(monkeypatch):
    def narrow(self, since):
        return Draws(*[np.broadcast_to(self.q[:, since:], (2, *self.q[:, since:].shape))] * 3)

    monkeypatch.setattr(ModelRates, "draws", narrow)
    summary = summarise_model_validation([validate_model("canada.flat", range(3))])
    assert [each.kind for each in warnings_of(summary)] == ["validation_failed"] and not summary["held"].any()
