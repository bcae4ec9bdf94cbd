import re
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest import OldestError
from oldest.datasets import open_result, save_result, warnings_of
from oldest.experience.grouped import read_experience
from oldest.graduation.cells import population_experience, tabulate_experience
from oldest.graduation.scheme import graduate_experience
from oldest.graduation.smoothers import fit_smoother
from oldest.graduation.statistics import goodness_of_fit
from oldest.graduation.stored_rows import records
from oldest.settings.study import Study
from tests.support import shared


@pytest.fixture(scope="module")
def cpm():
    return read_experience("example:cpm2014_male_lives")


def made_up(lives=2000.0, seed=0, copies=1, **columns):
    """Gompertz deaths, heavier for males and for the sector "works", and improving by 2% a year from 2010."""
    rows = pd.MultiIndex.from_product([*columns.values(), range(60, 96)], names=[*columns, "age"]).to_frame(index=False)
    level = 0.4 * (rows.sex == "male") + 0.3 * (rows.get("sector") == "works") - 0.02 * (rows.get("year", 2010) - 2010)
    deaths = copies * np.random.default_rng(seed).poisson(lives / copies * np.exp(-11 + 0.1 * rows.age + level))
    return rows.assign(deaths=deaths * 1.0, central_exposure=lives, initial_exposure=lives + deaths / 2)


def true_q(level, age):
    return 1 - np.exp(-np.exp(-11 + 0.1 * age + level))


def test_the_best_sound_model_is_chosen_unless_the_study_says(cpm):
    models = ["gompertz", "gm_1_3", "makeham_perks", "pspline"]
    assert graduate_experience(cpm, models=models).graduation.item() == "gm_1_3"
    chosen = graduate_experience(cpm, models=models, choose="perks")
    assert records(chosen, "ranking").query("chosen").model.tolist() == ["perks"]
    assert "fails the chi-square test" in warnings_of(chosen)[0] and "fails the runs test" in warnings_of(chosen)[1]
    assert graduate_experience(cpm, models=["gompertz", "makeham_perks"], criterion="bic").graduation == "gompertz"


def test_an_unsound_choice_stops_the_study():
    with pytest.raises(OldestError, match=r"no sound male graduation \(gm_2_4: too few ages"):
        graduate_experience(made_up(sex=["male"]), ages=(70, 74), choose="gm_2_4")


def test_pspline_has_the_effective_dimension_in_the_paper(cpm):
    fit = fit_smoother(tabulate_experience(cpm), "pspline", knot_spacing=10, smoothness=350)
    assert fit.parameters == pytest.approx(3.7, abs=0.05)


@pytest.mark.parametrize("model", ["gompertz", "pspline", "whittaker"])
def test_groups_and_sexes_get_their_own_rates(model, tmp_path):
    rows = made_up(sex=["female", "male"], sector=["office", "works"], year=[2009, 2010, 2011])
    rows = rows.query("sex == 'male' or sector == 'office'")
    save_result(graduate_experience(rows, models=[model]), tmp_path / "g.nc")
    graduation = open_result(tmp_path / "g.nc")
    assert graduation.attrs["table_year"] == 2010
    assert graduation.last_age.isnull().values.tolist() == [[False, False], [True, False]]
    for group, sex, level in (("office", "female", 0), ("office", "male", 0.4), ("works", "male", 0.7)):
        assert graduation.q.sel(group=group, sex=sex, age=85) == pytest.approx(true_q(level, 85), rel=0.03)


def test_sex_as_a_risk_factor_and_a_factor_added_together():
    rows = made_up(sex=["female", "male"], q=["a", "b"])
    joint = graduate_experience(rows, models=["gompertz"], vary={"sex": ["alpha"], "q": []})
    estimates = records(joint, "parameters").set_index("parameter").estimate
    assert joint.group.values.tolist() == ["all"] and joint.deaths.sum() == rows.deaths.sum()
    assert estimates["alpha: sex = male"] == pytest.approx(0.4, abs=0.04)
    assert graduate_experience(rows, models=["gompertz"]).group.values.tolist() == ["a", "b"]


@pytest.mark.parametrize("model", ["pspline_2d", "whittaker_2d"])
def test_a_surface_gives_the_table_of_its_last_year(model):
    graduation = graduate_experience(made_up(sex=["male"], year=range(2000, 2016)), models=[model], years=(2002, 2014))
    assert graduation.attrs["table_year"] == 2014 and graduation.surface.sizes["year"] == 13
    assert graduation.q.sel(age=85).item() == pytest.approx(true_q(0.4 - 0.08, 85), rel=0.03)


@pytest.mark.parametrize("model", ["gompertz", "whittaker"])
def test_quasi_poisson_widens_the_intervals_for_duplicates(model):
    rows = made_up(sex=["male"], copies=4, lives=20_000.0)
    fixed = {"smoothness": 1e6} if model == "whittaker" else {}
    fits = [graduate_experience(rows, models=[model], family=f, **fixed) for f in ("poisson", "quasi_poisson")]
    scale = records(fits[1], "ranking").scale.item()
    widths = [(fit.q_upper - fit.q_lower).sel(age=80).item() for fit in fits]
    assert 2.5 < scale < 6 and 0.8 * scale**0.5 < widths[1] / widths[0] < 1.001 * scale**0.5
    assert "overdispersed" in warnings_of(fits[0])[0] and not warnings_of(fits[1])


def test_quasi_poisson_ranks_on_one_scale():
    rows = made_up(sex=["male"], copies=4, lives=20_000.0)
    ranking = records(graduate_experience(rows, models=["gompertz", "weibull"], family="quasi_poisson"), "ranking")
    assert ranking.aic.tolist() == pytest.approx((4 - 2 * ranking.log_likelihood / ranking.scale[0]).tolist())


def test_a_law_that_needs_no_negative_binomial_is_not_beaten_by_a_worse_one():
    rows = made_up(sex=["male"]).assign(
        deaths=lambda rows: 2000 * np.exp(-11 + 0.1 * rows.age) * 10, central_exposure=2e4
    )
    ranking = records(graduate_experience(rows, models=["gompertz", "weibull"], family="negative_binomial"), "ranking")
    assert ranking[["model", "family", "status"]].to_numpy().tolist() == [
        ["gompertz", "poisson", "sound"],
        ["weibull", "negative_binomial", "sound"],
        ["gompertz", "negative_binomial", "boundary"],
    ]


def test_amounts_keep_the_deaths_and_take_the_crude_rate_by_amounts():
    rows = made_up(sex=["male"])
    rows.loc[0, "deaths"] = 0
    rows = rows.assign(death_amounts=rows.deaths * 800, central_exposure_amounts=rows.central_exposure * 1000)
    cells = tabulate_experience(rows, amounts="deaths")
    assert cells.deaths.values.tolist() == rows.deaths.tolist()
    assert cells.exposure.values == pytest.approx([2000, *[2500] * 35])
    lives, amounts = (graduate_experience(rows, models=["gompertz"], weighting=each) for each in ("lives", "amounts"))
    assert (amounts.m / lives.m).sel(age=85).item() == pytest.approx(0.8, rel=0.005)
    with pytest.raises(OldestError, match="no amounts"):
        graduate_experience(made_up(sex=["male"]), weighting="amounts")


def test_with_few_deaths_amounts_are_better_scaled_by_exposure():
    rows = made_up(lives=60.0, sex=["male"], plan=list("abcdefghijklmnopqrst"))
    rows["death_amounts"] = np.random.default_rng(0).gamma(1.5 * rows.deaths, 1000 / 1.5)
    rows["central_exposure_amounts"] = 1000 * rows.central_exposure
    settings = {"models": ["gompertz"], "weighting": "amounts", "family": "quasi_poisson"}
    paper, other = (graduate_experience(rows, **settings, scale_amounts_by=each) for each in ("deaths", "exposure"))
    assert paper.q.sel(age=80).mean() < 0.9 * true_q(0.4, 80) and "A/E by amounts" in warnings_of(paper)[-1]
    assert other.q.sel(age=80).mean() == pytest.approx(true_q(0.4, 80), rel=0.05)
    assert "A/E by amounts" not in other.attrs["warnings"]


def test_table_f1_by_amounts(cpm):
    """Where the scan garbles Table A.1, the amounts are Table G.1's, less its late-reported deaths."""
    lines = shared("papers/ramonat-kaufhold-graduation.txt").read_text(encoding="utf-8").splitlines()
    cells = [line.replace(",", "").replace(" ", "").split("\t") for line in lines]
    rows = cpm.copy()
    for index, row in cpm.iterrows():
        found = [each[1:5] for each in cells if each[2:3] == [f"{row.initial_exposure:.2f}"]]
        legible = [list(map(float, each)) for each in found if re.fullmatch(r"([1-9]\d*\.\d\d){4}", "".join(each))]
        deaths, _, died, exposed = next(each for each in legible if abs(each[0] / row.deaths - 1) < 0.01)
        rows.loc[index, "death_amounts"] = died * row.deaths / deaths
        rows.loc[index, "central_exposure_amounts"] = exposed - died * row.deaths / deaths / 2
    fit = records(graduate_experience(rows, models=["gm_1_3"], weighting="amounts"), "parameters")
    errors = np.array([0.000331, 0.169649, 0.170193, 0.145501])
    assert (abs(fit.estimate - [0.001130, -4.541924, 6.329917, -0.379542]) < 0.02 * errors).all()
    assert fit.standard_error.to_numpy() == pytest.approx(errors, rel=0.003)


def test_a_population_keeps_its_own_q(demo_exposure):
    cells = tabulate_experience(population_experience(demo_exposure), ["sex"]).sel(age=slice(95, 104))
    raw = (demo_exposure.deaths.sum("year") / demo_exposure.exposure.sum("year")).sel(age=cells.age)
    assert (1 - np.exp(-cells.deaths / cells.exposure)).values == pytest.approx(raw.values, rel=1e-4)
    assert cells.attrs["simulated"]


def test_runs_within_groups_match_a_count_of_every_order():
    signs = [[1, 1, -1, -1, 1], [-1, -1, -1, 1, 1]]
    runs = [[1 + np.count_nonzero(np.diff(order)) for order in permutations(each)] for each in signs]
    expected = np.full((2, 5), 10.0)
    tests = goodness_of_fit(expected + signs, expected, expected, 1)
    assert (tests["runs"], tests["runs_p"]) == (5, pytest.approx(np.mean(np.add.outer(*runs) <= 5)))


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_scheme_gets_a_sound_table_and_a_warning(seed):
    rows = made_up(sex=["male"], seed=seed)
    rows["central_exposure"] = 150 * np.exp(-(((rows.age - 60) / 13) ** 2))
    rows["deaths"] = np.random.default_rng(seed).poisson(rows.central_exposure * np.exp(-10.6 + 0.1 * rows.age))
    rows.loc[rows.age > 90, "deaths"] = 0
    graduation = graduate_experience(rows, criterion="bic")
    assert "rests on only" in warnings_of(graduation)[0]
    at_75 = graduation.sel(age=75)
    assert at_75.q_lower < true_q(0.4, 75) < at_75.q_upper
    ranking = records(graduation, "ranking")
    assert (ranking.aic_rank.isna() == (ranking.status != "sound")).all() and (ranking.status != "sound").any()


@pytest.mark.parametrize(
    ("layout", "keys", "key"),
    [
        ({}, {"criterion": "bic"}, "criterion"),
        ({}, {"vary": {"sex": ["alpha"]}}, "vary"),
        ({"age_bands": True}, {}, "age_bands"),
    ],
)
def test_a_key_with_nothing_to_choose_between_gets_a_note(layout, keys, key):
    rows = oldest.read_experience("example:cpm2014_male_lives", **layout)
    found = oldest.warnings_of(oldest.graduate_experience(rows, models=["perks"], **keys))
    assert [each.split("`")[1] for each in found if each.kind == "setting_not_used"] == [key]


def test_the_report_lists_no_default_that_the_file_may_overrule():
    scheme = {"experience": "example:members", "weighting": "amounts"}
    schemes = {"a": scheme, "b": scheme | {"family": "poisson"}, "c": scheme | {"weighting": "lives"}}
    listed = Study.checked({"schemes": schemes}).as_reported()["schemes"]
    assert [each.get("family") for each in listed.values()] == [None, "poisson", "poisson"]
