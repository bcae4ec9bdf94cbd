import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.datasets import warnings_of
from oldest.exposure.howard import estimate_survivors, iterate
from oldest.exposure.rebuild import from_age
from oldest.settings.tables.exposure import HowardSettings
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import write_simulated_deaths
from tests.dense import dense_whittaker


def simulated_cohorts(folder, **settings):
    write_simulated_deaths(SimulationSettings(**settings), folder / "deaths.txt")
    return oldest.assemble_cohorts(oldest.read_deaths(folder / "deaths.txt"))


def test_step_7_is_least_squares_on_the_last_five_cells():
    random = np.random.default_rng(0)
    deaths, q = random.uniform(10, 100, (30, 21)), random.uniform(0.2, 0.6, (30, 21))
    for age in (0, 2, 4, 12):
        cells = [(-1 - back, age - back) for back in range(min(5, age + 1))]
        per_survivor = [q[cell] / np.prod([1 - q[later] for later in cells[: i + 1]]) for i, cell in enumerate(cells)]
        expected = np.linalg.lstsq(np.c_[per_survivor], [deaths[cell] for cell in cells])[0][0]
        assert estimate_survivors(deaths, q, 5)[age] == pytest.approx(expected)


def test_the_iteration_is_the_same_on_a_dense_solve(demo_triangles):
    cohorts = oldest.assemble_cohorts(demo_triangles, years=(1970, 1995))
    arguments = from_age(cohorts, "deaths")[1], from_age(cohorts, "extinct")[1], HowardSettings()
    assert_allclose(iterate(*arguments).survivors, iterate(*arguments, dense_whittaker).survivors, rtol=1e-7)


def test_the_trace_ends_at_the_first_small_change(demo_exposure):
    for change in demo_exposure["change"]:
        *earlier, last = change.dropna("iteration").to_numpy()
        assert last < 10 <= min(earlier)


def test_survivors_are_near_the_deaths_that_came_later(demo_triangles, demo_exposure):
    errors = []
    for last in range(1993, 2005):
        cut = oldest.infer_exposure(oldest.assemble_cohorts(demo_triangles, years=(1970, last)))
        later = demo_exposure["exposure"].sel(year=last, age=slice(96, None)).sum("age")
        errors.append(cut["survivors"].sum("age") / later - 1)
    assert np.abs(errors).mean() < 0.04


def test_failure_to_converge_says_what_to_try(demo_cohorts):
    with pytest.raises(oldest.OldestError, match=r"(?s)females, .* did not converge in 3 passes.*howard.max_passes"):
        oldest.infer_exposure(demo_cohorts, howard={"max_passes": 3})


def test_a_floor_that_binds_is_pointed_out(tmp_path):
    exposure = oldest.infer_exposure(simulated_cohorts(tmp_path, improvement=0.02))
    assert any("Female mortality at 95 reaches the method's floor" in warning for warning in warnings_of(exposure))


@pytest.mark.evidence
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("size", "years"), [(0.01, (1970, 2020)), (0.02, (1996, 2020)), (1, (1996, 2020))])
def test_small_countries_and_short_series_give_a_table(tmp_path, size, years, seed):
    exposure = oldest.infer_exposure(simulated_cohorts(tmp_path, size=size, years=years, seed=seed))
    table = oldest.build_table(exposure)
    assert ((table["q"] > 0.1) & (table["q"] <= 1)).all()
    assert np.isfinite(oldest.graduate_rates(exposure)["surface"]).all()
    assert not exposure["extinct"].isel(year=-1).sel(age=slice(95, 104)).any()
    assert size == 1 or any("male table is extended from age 100, where only" in text for text in warnings_of(table))


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"years": (2001, 2020)}, "2001-2020 are too few"), ({"size": 0.001}, "too few for a table")],
)
def test_too_little_is_refused_with_the_reason(tmp_path, settings, message):
    with pytest.raises(oldest.OldestError, match=message):
        oldest.infer_exposure(simulated_cohorts(tmp_path, **settings))
