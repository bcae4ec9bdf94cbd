import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.settings.tables.simulation import SimulationSettings
from oldest.simulation.demo import true_rates
from oldest.tables.published import CPM_2014, published_rates
from tests.support import real_deaths, shared

REAL_FILES = {
    "hmd-input/2011/CANdeath.txt": 2011,
    **{
        f"hmd-input/{code}death.txt": year
        for code, year in {"CAN": 2022, "GBRTENW": 2021, "ITA": 2019, "JPN": 2019, "USA": 2021}.items()
    },
    **{
        f"hmd-input/{code}death.txt": year
        for code, year in {"SWE": 2023, "CHE": 2018, "DNK": 2019, "NLD": 2018}.items()
    },
    **{f"hmd-stats/{code}.Deaths_1x1.txt": year for code, year in {"CAN": 2022, "GBR_NP": 2022, "USA": 2021}.items()},
    **{f"hmd-stats/{code}.Deaths_lexis.txt": year for code, year in {"DNK": 2023, "USA": 2018}.items()},
    "ons/finalreftables2019.xlsx": 2019,
}


@pytest.mark.parametrize(("name", "last_year"), REAL_FILES.items())
@pytest.mark.evidence
def test_every_real_file_gives_a_table_for_its_last_year(name, last_year):
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(oldest.read_deaths(shared(f"data/{name}"))))
    table = oldest.build_table(exposure)
    assert table.attrs["table_year"] == last_year and not table.attrs["simulated"]
    assert (table["q"].diff("age") > 0).all()
    assert ((table["q"].sel(age=100) > 0.27) & (table["q"].sel(age=100) < 0.42)).all()


@pytest.mark.parametrize("sex", CPM_2014)
def test_canada_in_2014_is_cpm2014(sex):
    exposure = oldest.infer_exposure(oldest.assemble_cohorts(real_deaths("CAN"), years=(1970, 2005)))
    q = oldest.build_table(exposure, extend_from=103, table_year=2014)["q"].sel(sex=sex, age=slice(103, 108))
    assert_allclose(q, published_rates(CPM_2014[sex]).loc[103:108], atol=0.01)


def test_the_table_recovers_the_simulated_truth(demo_exposure):
    table = oldest.build_table(demo_exposure)
    assert_allclose(table["q"][:, :11], true_rates(SimulationSettings(), [2020])[:, 0, 15:26], rtol=0.035)


def test_steps_closure_and_scales_by_hand(demo_exposure):
    past = {"female": {"rate": 0.01, "zero_at": 105}, "male": 0}
    table = oldest.build_table(demo_exposure, extend_from={"male": 101}, past_improvement=past, table_year=2030)
    female, male = table.sel(sex="female"), table.sel(sex="male")
    assert_allclose(male["average"].sel(age=slice(101, 114)).diff("age"), 0.02)
    assert male["basis"].sel(age=[101, 102, 115]).to_numpy().tolist() == ["observed", "extended", "closed"]
    assert (table["q"].sel(age=115) == 1).all()
    assert_allclose(male["improvement"].sel(age=[95, 100, 104, 110, 115]), [0.004, 0.002, 0.00088, 0, 0], atol=1e-12)
    moved = 0.995 ** (2020 - female["centre_year"]) * 0.998**10
    assert float(female["q"].sel(age=100)) == pytest.approx(float(female["average"].sel(age=100) * moved))
    assert 2012 < female["centre_year"] < 2013.5
    assert (male["extend_reason"], female["extend_from"]) == ("set in the study", 105)


@pytest.mark.parametrize("year", [2015, 2025])
def test_values_are_plain_sums_over_the_tables_of_later_years(demo_exposure, year):
    tables = [oldest.build_table(demo_exposure, table_year=year + ahead).sel(sex="male") for ahead in range(21)]
    period = np.cumprod(1 - tables[0]["q"].to_numpy())
    cohort = np.cumprod([1 - float(table["q"][ahead]) for ahead, table in enumerate(tables)])
    discount, at_95 = 1.04 ** -np.arange(1, 22), tables[0].sel(age=95)
    found = [float(at_95[name]) for name in ("life_expectancy", "annuity", "cohort_life_expectancy", "cohort_annuity")]
    assert found == pytest.approx([period.sum() + 0.5, period @ discount, cohort.sum() + 0.5, cohort @ discount])


def test_worsening_mortality_gives_no_past_improvement(demo_exposure):
    worsening = demo_exposure.assign(deaths=demo_exposure["deaths"] * 1.02 ** (demo_exposure["year"] - 2019))
    table = oldest.build_table(worsening)
    assert (table["past_improvement"] == 0).all() and "deterioration" in table["past_reason"][0].item()


def test_flat_rates_are_extended_from_100(demo_exposure):
    flat = demo_exposure["deaths"].where(demo_exposure["age"] < 99, 0.33 * demo_exposure["exposure"])
    assert (oldest.build_table(demo_exposure.assign(deaths=flat))["extend_from"] == 100).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"table_year": 1990}, "table_year: 1990 is before"), ({"extend_from": 95, "step": 0.05}, "rates reach 1 at age")],
)
def test_refuses(demo_exposure, settings, message):
    with pytest.raises(oldest.OldestError, match=message):
        oldest.build_table(demo_exposure, **settings)
