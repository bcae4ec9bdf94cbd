import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.graduation.rates import graduate_by_age, graduated_sd
from oldest.settings.tables.graduation import GraduationSettings
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import true_rates
from tests.support import real_deaths


def test_canadian_rates_are_the_papers():
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(real_deaths("CAN"), years=(1970, 2005)))
    q = oldest.graduate_rates(exposure)["q"].sel(sex="male", age=[95, 100, 105])
    assert_allclose(q, [0.275, 0.365, 0.441], atol=0.005)


def test_rates_and_surface_recover_the_simulated_truth(demo_exposure):
    rates = oldest.graduate_rates(demo_exposure)
    lives = demo_exposure["exposure"].sel(age=slice(95, 110))
    truth = true_rates(SimulationSettings(), lives["year"])[..., 15:31]
    assert_allclose(rates["q"][:, :11], ((truth * lives).sum("year") / lives.sum("year"))[:, :11], rtol=0.02)
    ample = (lives >= 300).to_numpy()
    assert_allclose(rates["surface"].to_numpy()[ample], truth[ample], rtol=0.06)
    assert float((rates["surface"] * lives).sum()) == pytest.approx(float(rates["deaths"].sum()))


def test_the_standard_deviation_is_that_of_repeated_samples():
    lives, q = np.rint(50_000 * 0.62 ** np.arange(16)), np.linspace(0.27, 0.55, 16)
    samples = np.random.default_rng(0).binomial(lives.astype(int), q, (400, 16))
    graduated = np.array([graduate_by_age(deaths, lives, GraduationSettings()) for deaths in samples])
    assert_allclose(graduated_sd(q, lives, GraduationSettings()), graduated.std(axis=0), rtol=0.12)
