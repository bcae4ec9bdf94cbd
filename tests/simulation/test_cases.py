import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.simulation import cases
from oldest.simulation.binomial import simulate_cohorts
from tests.support import real_deaths


def male_cohorts(code):
    return oldest.assemble_cohorts(real_deaths(code).sel(sex=["male"], age=slice(95, None)), years=(1970, 2005))


def graduated(cohorts):
    return oldest.graduate_rates(oldest.infer_exposure(cohorts))["q"][0]


@pytest.mark.parametrize(("table", "code"), [("canada", "CAN"), ("japan", "JPN")])
def test_a_countrys_table_comes_from_its_deaths(table, code):
    assert_allclose(cases.base_table(table)[:16], graduated(male_cohorts(code)), atol=5.1e-5)


@pytest.mark.evidence
def test_the_world_table_comes_from_seven_countries():
    deaths = {code: male_cohorts(code)["deaths"] for code in ("CAN", "GBRTENW", "ITA", "JPN", "SWE", "CHE", "USA")}
    size = (deaths["GBRTENW"].sum() + deaths["ITA"].sum()) / 2
    pooled = sum(each * (size / each.sum() if code in ("JPN", "USA") else 1) for code, each in deaths.items())
    assert_allclose(cases.base_table("world")[:16], graduated(male_cohorts("CAN").assign(deaths=pooled)), atol=5.1e-5)
    assert cases.base_table("world")[-2:].tolist() == [0.5, 0.8]


def test_the_scales_are_the_papers():
    assert cases.base_table("gompertz")[3] == pytest.approx(np.exp(-1.15))
    assert_allclose(cases.improvement("age")[0, [0, 10, 20]], [0.02, 0.01, 0])
    wave = cases.improvement("cohort")[:, :-1]
    assert (wave.min(), wave.max()) == pytest.approx((0.003, 0.012), abs=5e-5)
    assert_allclose(wave[1:, 1:], wave[:-1, :-1])
    q = cases.actual_rates("canada", "cohort", None)
    assert_allclose(1 - q[1:] / q[:-1], cases.improvement("cohort")[1:], atol=1e-12)


def test_simulated_deaths_are_binomial():
    q = np.full((4000, 2, 2), 0.3)
    simulated = simulate_cohorts(q, np.array([100, 100]), np.array([100, 50]), np.random.default_rng(0))
    assert (simulated.exposure[:, 1, 1] == 100 - simulated.deaths[:, 0, 0]).all()
    assert (simulated.deaths[:, 0, 0].mean(), simulated.deaths[:, 0, 0].var()) == pytest.approx((30, 21), rel=0.07)
    assert simulated.lower.sum() / simulated.deaths.sum() == pytest.approx(0.53, abs=0.005)
