"""The published figures are Ramonat and Kaufhold's."""

import numpy as np
import pytest
import statsmodels.api as sm
import xarray as xr
from scipy.integrate import quad
from scipy.stats import poisson

from oldest import OldestError
from oldest.experience.grouped import read_experience
from oldest.graduation.cells import tabulate_experience
from oldest.graduation.formula import fit_law
from oldest.graduation.ranking import rank_fits
from oldest.graduation.statistics import goodness_of_fit
from oldest.settings.schemes.fitting import LAW_NAMES

AGES = np.arange(55, 100)
TABLE_4 = {
    "Gompertz": (413.20, 416.63),
    "Makeham": (415.03, 420.17),
    "Beard": (412.40, 417.54),
    "Makeham-Beard": (407.47, 414.32),
    "GM(0,3)": (414.62, 419.76),
    "GM(0,4)": (407.86, 414.72),
    "GM(0,5)": (409.65, 418.21),
    "GM(1,3)": (407.34, 414.20),
    "GM(2,2)": (407.61, 414.47),
    "GM(2,3)": (409.23, 417.80),
}


@pytest.fixture(scope="module")
def cpm():
    return tabulate_experience(read_experience("example:cpm2014_male_lives"))


def experience(deaths, exposure, ages=AGES, **factors):
    dims, deaths = [*factors, "age"], np.asarray(deaths, dtype=float)
    exposure = np.broadcast_to(exposure, deaths.shape)
    return xr.Dataset({"deaths": (dims, deaths), "exposure": (dims, exposure)}, {"age": ages, **factors})


def test_tables_1_and_2(cpm):
    fit = fit_law(cpm, "gompertz")
    assert fit.estimate.values.round(4).tolist() == [-11.7109, 0.1113]
    assert fit.standard_error.values.round(4).tolist() == [0.0377, 0.0005]
    assert fit.z.values.round(2).tolist() == [-310.61, 235.51]
    rounded = {"log_likelihood": -204.60, "aic": 413.20, "bic": 416.63, "chi_square": 44.99}
    rounded |= {"degrees_of_freedom": 39, "positive": 20, "negative": 21, "runs": 20}
    assert {name: round(fit[name].item(), 2) for name in rounded} == rounded
    assert [fit.chi_square_p, fit.signs_p, fit.runs_p] == pytest.approx([0.2355, 0.5, 0.3789], abs=1e-4)


def test_table_1_for_least_squares(cpm):
    line = np.polyfit(cpm.age, np.log(cpm.deaths / cpm.exposure), 1)
    assert line.round(4).tolist() == [0.1102, -11.6253]
    expected = cpm.exposure.values * np.exp(np.polyval(line, cpm.age.values))
    tests = goodness_of_fit(cpm.deaths.values, expected, expected, 2)
    assert (round(tests["chi_square"], 2), tests["positive"], tests["runs"]) == (51.39, 21, 14)
    assert [round(tests[f"{name}_p"], 4) for name in ("chi_square", "signs", "runs")] == [0.0885, 0.5, 0.0130]


def test_table_4(cpm):
    ranking = rank_fits([fit_law(cpm, law) for law in TABLE_4])
    assert set(ranking.status) == {"sound"}
    assert ranking.sort_index()[["aic", "bic"]].round(2).to_numpy().tolist() == list(map(list, TABLE_4.values()))
    assert ranking.model.tolist()[:2] == ["gm_1_3", "makeham_beard"]


@pytest.mark.parametrize(("law", "aic", "bic"), [("kannisto", 453.30, 456.73), ("makeham_perks", 411.64, 416.78)])
def test_table_4_for_the_two_laws_that_it_gives_slightly_too_high(cpm, law, aic, bic):
    fit = fit_law(cpm, law)
    assert aic - 0.1 < fit.aic < aic and bic - 0.1 < fit.bic < bic


def test_table_4_has_the_lower_of_two_maxima_for_gm_1_4(cpm):
    near = fit_law(cpm, "gm_1_4", start=[*fit_law(cpm, "gm_1_3").estimate.values, 0])
    assert (near.status, round(near.aic.item(), 2), round(near.bic.item(), 2)) == ("sound", 409.34, 417.91)
    best, t = fit_law(cpm, "gm_1_4"), (cpm.age.values - 70) / 50
    a0, *b = best.estimate.values
    expected = cpm.exposure.values * (a0 + np.exp(np.dot(b, [t**0, t, 2 * t**2 - 1, 4 * t**3 - 3 * t])))
    assert 10 - 2 * poisson.logpmf(cpm.deaths, expected).sum() == pytest.approx(407.96, abs=0.005) == best.aic.item()


def test_tables_5_and_6(cpm):
    fit = fit_law(cpm, "gm_1_3")
    assert fit.estimate.values == pytest.approx([0.001440, -4.474429, 6.129081, -0.466494], abs=3e-6)
    assert fit.standard_error.values.round(6).tolist() == [0.000412, 0.172141, 0.173795, 0.146658]
    assert fit.z.values == pytest.approx([3.4944, -25.9928, 35.2662, -3.1808], abs=1e-4)
    assert fit.p_value.values[[0, 3]] == pytest.approx([4.7506e-4, 1.4686e-3], rel=2e-4)
    assert round(fit.chi_square_p.item(), 4) == 0.5579
    assert fit_law(cpm, "makeham_perks").estimate.values == pytest.approx([-12.684571, 0.124192, -6.628663], abs=2e-6)


@pytest.mark.parametrize(
    ("law", "terms"),
    [("weibull", lambda x: [np.log(x)]), ("quadratic", lambda x: [x, x**2]), ("gompertz", lambda x: [x])],
)
@pytest.mark.parametrize("family", ["poisson", "quasi_poisson"])
def test_log_linear_laws_match_statsmodels(cpm, law, terms, family):
    design = sm.add_constant(np.transpose(terms(cpm.age.values.astype(float))))
    model = sm.GLM(cpm.deaths.values, design, sm.families.Poisson(), exposure=cpm.exposure.values)
    glm, fit = model.fit(scale="X2" if family == "quasi_poisson" else None, tol=1e-12), fit_law(cpm, law, family=family)
    assert fit.estimate.values == pytest.approx(glm.params, rel=1e-6)
    assert fit.standard_error.values == pytest.approx(glm.bse, rel=1e-5)
    assert fit.residual.values == pytest.approx(glm.resid_deviance, abs=1e-6)
    assert fit.dispersion == pytest.approx(glm.deviance / glm.df_resid)


def test_negative_binomial_matches_statsmodels():
    mean = 5000 * np.exp(-10 + 0.095 * AGES)
    deaths = np.random.default_rng(2).negative_binomial(40, 40 / (40 + mean))
    model = sm.NegativeBinomial(deaths, sm.add_constant(AGES - 75.0), exposure=np.full(len(AGES), 5000.0))
    theirs = model.fit([-2.9, 0.095, 0.025], method="bfgs", gtol=1e-9, maxiter=500, disp=0)
    fit = fit_law(experience(deaths, 5000.0), "gompertz", family="negative_binomial")
    assert (fit.status, fit.parameters) == ("sound", 3)
    assert [fit.estimate[1], 1 / fit.psi, fit.aic] == pytest.approx([*theirs.params[1:], theirs.aic], rel=1e-5)
    assert fit.standard_error[1] == pytest.approx(theirs.bse[1], rel=1e-5)


def test_q_is_from_the_integrated_hazard_of_the_right_year(cpm):
    for basis, start in (("last_birthday", 89.5), ("nearest_birthday", 90), ("next_birthday", 90.5)):
        fit = fit_law(cpm, "perks", age_basis=basis)
        alpha, beta = fit.estimate.values
        hazard = quad(lambda x, a=alpha, b=beta: 1 / (1 + np.exp(-a - b * x)), start, start + 1)[0]
        assert fit.q.sel(age=90) == pytest.approx(1 - np.exp(-hazard), rel=1e-9)


def test_heligman_pollard_is_a_line_in_the_logit_of_q():
    odds = np.exp(-10 + 0.1 * AGES)
    fit = fit_law(experience(1e4 * np.log1p(odds), 1e4), "heligman_pollard")
    assert fit.estimate.values == pytest.approx([-10, 0.1])
    assert fit.q.values == pytest.approx(odds / (1 + odds))


def test_risk_factors_match_statsmodels():
    level = np.array([[0, 0.3], [0.1, 0.4], [-0.2, 0.1]])[..., None]
    deaths = np.random.default_rng(3).poisson(800 * np.exp(-10 + 0.095 * AGES + level))
    cells = experience(deaths, 800.0, region=["east", "north", "west"], sector=["private", "public"])
    fit = fit_law(cells, "gompertz", vary={"sector": ["alpha", "beta"]})
    rows = cells.to_dataframe().reset_index()
    glm = sm.GLM.from_formula(
        "deaths ~ age * sector + region", rows, family=sm.families.Poisson(), exposure=rows.exposure
    )
    theirs = glm.fit(tol=1e-12)
    for ours, name in (("beta: sector = public", "age:sector[T.public]"), ("alpha: region = west", "region[T.west]")):
        assert fit.estimate.sel(parameter=ours) == pytest.approx(theirs.params[name], rel=1e-6)
        assert fit.standard_error.sel(parameter=ours) == pytest.approx(theirs.bse[name], rel=1e-5)
    assert fit.aic == pytest.approx(theirs.aic)


def test_varying_every_parameter_is_fitting_each_group_alone_and_one_can_vary_alone():
    rising = np.exp(-14.7 + 0.143 * AGES)
    rates = (np.exp([[-6.3], [-5.3]]) + rising) / (1 + rising)
    cells = experience(3e4 * rates, 3e4, sector=["a", "b"])
    fits = [fit_law(cells, "makeham_perks", vary={"sector": asked}) for asked in ([], ["all"], ["epsilon"])]
    alone = sum(fit_law(cells.sel(sector=name), "makeham_perks").log_likelihood.item() for name in "ab")
    assert fits[1].log_likelihood == pytest.approx(alone)
    assert rank_fits(fits, "bic").parameters.tolist() == [4, 6, 3]
    assert fits[2].estimate.values == pytest.approx([-14.7, 0.143, -6.3, 1])


@pytest.mark.parametrize(
    ("law", "bend", "family", "reason"),
    [
        ("makeham", -1, "poisson", "epsilon runs to minus infinity"),
        ("beard", 1, "poisson", "rho runs to minus infinity"),
        ("gompertz", 0, "negative_binomial", "not overdispersed"),
    ],
)
def test_a_fit_at_a_boundary_says_so_and_has_no_rank(law, bend, family, reason):
    cells = experience(1e4 * np.exp(-10 + 0.1 * AGES + bend * 2e-4 * (AGES - 75) ** 2), 1e4)
    fit = fit_law(cells, law, family=family)
    assert fit.status == "boundary" and reason in fit.reason.item() and reason in fit.attrs["warnings"]
    assert fit.standard_error.isnull().all()
    ranking = rank_fits([fit, fit_law(cells, "perks")])
    assert ranking.model.tolist() == ["perks", law] and np.isnan(ranking.aic_rank[0])


@pytest.mark.parametrize("law", [*LAW_NAMES, "gm_1_3", "gm_2_2"])
def test_data_with_no_maximum_never_give_a_sound_fit(law):
    assert fit_law(experience(AGES[-1] == AGES, 10.0), law).status != "sound"
    assert fit_law(experience([3, 4], 50.0, [70, 71]), law).status == "failed"


def test_a_group_with_no_deaths_is_not_sound():
    cells = experience([100 * np.exp(-10 + 0.1 * AGES), 0 * AGES], 100.0, sector=["a", "b"])
    assert fit_law(cells, "gompertz").status != "sound"


def test_sparse_data_with_no_deaths_at_the_top():
    ages = np.arange(60, 108)
    truth, exposure = np.exp(-10.5 + 0.1 * ages), 250 * np.exp(-(((ages - 60) / 15) ** 2))
    covered, empty_tops = [], 0
    for seed in range(60):
        deaths = np.random.default_rng(seed).poisson(exposure * truth)
        empty_tops += not deaths[-8:].any()
        fit = fit_law(experience(deaths, exposure, ages), "gompertz")
        assert fit.status == "sound" and fit.actual_to_expected == pytest.approx(1)
        assert fit.degrees_of_freedom < 25  # thin ages were pooled
        q = 1 - np.exp(-truth)
        covered.append((fit.q_lower < q) & (q < fit.q_upper))
    assert empty_tops > 30 and 0.9 < np.mean(covered) < 0.99


def test_refusals(cpm, demo_exposure):
    for cells, law, options, cause in (
        (cpm, "gompers", {}, "Did you mean 'gompertz'"),
        (cpm, "gm(1", {}, "written as gm_1_3"),
        (cpm, "gompertz", {"vary": {"sector": ["alpha"]}}, "no dimension 'sector'"),
        (cpm, "gompertz", {"start": [1]}, "one number for each"),
        (cpm.where(cpm.age != 60), "gompertz", {}, "finite"),
        (cpm.assign(deaths=cpm.deaths * 0), "gompertz", {}, "no deaths"),
        (demo_exposure, "gompertz", {}, "initial, not central"),
    ):
        with pytest.raises(OldestError, match=cause):
            fit_law(cells, law, **options)
    with pytest.raises(OldestError, match="data differ"):
        rank_fits([fit_law(cpm, "perks"), fit_law(cpm.isel(age=slice(5, None)), "perks")])


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_groups_that_share_no_parameter_get_the_fit_of_a_general_regression(family):
    import statsmodels.api as sm

    random, ages = np.random.default_rng(1), np.arange(60, 95)
    mean = 4000 * np.exp(-11 + random.normal(0, 0.2, (4, 1)) + 0.1 * ages) * random.gamma(50, 1 / 50, (4, 35))
    cells = xr.Dataset({"deaths": (("sector", "age"), random.poisson(mean))}, {"sector": list("abcd"), "age": ages})
    cells["exposure"] = xr.full_like(cells["deaths"], 4000)
    fit = fit_law(cells, "gompertz", vary={"sector": ["all"]}, family=family)
    others, age = np.repeat(np.eye(4)[:, 1:], 35, axis=0), np.tile(ages, 4)[:, None]
    columns = np.hstack([np.ones_like(age), age, others, others * age])
    law = sm.families.Poisson() if family == "poisson" else sm.families.NegativeBinomial(alpha=1 / float(fit["psi"]))
    theirs = sm.GLM(cells["deaths"].to_numpy().ravel(), columns, law, exposure=np.full(140, 4000)).fit(tol=1e-12)
    assert fit["status"] == "sound" and fit["estimate"].to_numpy() == pytest.approx(theirs.params, abs=1e-6)
    assert fit["standard_error"].to_numpy() == pytest.approx(theirs.bse, rel=1e-4 if family == "poisson" else 0.05)
