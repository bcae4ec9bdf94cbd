"""Longevity risk, against lives simulated one by one, each draw valued by itself, and graduating again."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest import OldestError
from oldest.basis.stored import basis_of
from tests.schemes.lives import AGES, lifetimes, paid, simulated, truth

TABLE, LEVELS = truth(), [0.05, 0.5, 0.95, 0.995]
MAN = {"sex": "male", "age": 80, "pension": 1000.0}


@pytest.fixture(scope="module")
def history():
    return oldest.simulate_history(ages=(60, 99), years=(2000, 2019))


@pytest.fixture(scope="module")
def forecast(history):
    return oldest.forecast_rates(history, horizon=40, draws=200)


def risk(table, rows, **settings):
    return oldest.longevity_risk(table, pd.DataFrame(rows), **{"levels": LEVELS} | settings)


def fund(count):
    random = np.random.default_rng(count)
    lives = zip(random.integers(62, 98, count).tolist(), random.lognormal(8, 1.2, count).round(), strict=True)
    return [
        MAN
        | {
            "id": place,
            "age": age,
            "pension": pension,
            "spouse age": age - 5,
            "spouse pension": pension / 2,
            "married": 0.7,
        }
        for place, (age, pension) in enumerate(lives)
    ]


@pytest.mark.parametrize("count", [1, 12, pytest.param(400, marks=pytest.mark.evidence)])
def test_chance_against_lives_simulated_one_by_one(count):
    rows = fund(count)
    rows += [rows[0] | {"pension": 9000, "guarantee years": 5, "increase": 0.03, "spouse pension": 0}]
    lives, found = simulated(rows, 200_000), risk(TABLE, rows).sel(view="run_off", source="chance")
    changes = lives / lives.mean() - 1
    assert found.standard_deviation == pytest.approx(changes.std(), rel=0.015)
    assert found.change.values == pytest.approx(np.quantile(changes, LEVELS), abs=0.08 * changes.std())


def test_no_members_have_no_risk():
    nobody = oldest.read_pensioners(pd.DataFrame([MAN])).iloc[:0]
    assert not oldest.longevity_risk(TABLE, nobody, spouse={}).change.any()


def test_tranches_die_once():
    def spread(*ids):
        return risk(TABLE, [MAN | {"id": each} for each in ids]).standard_deviation.sel(source="chance").values

    assert spread(1, 1) == pytest.approx(spread(1), rel=0.02) and spread(1, 2) == pytest.approx(
        spread(1) / 2**0.5, rel=0.02
    )


def test_a_years_chance_is_the_value_given_who_died_in_it():
    row = MAN | {"age": 90, "spouse age": 88, "spouse pension": 900, "married": 0.6}
    random = np.random.default_rng(0)
    member, spouse = lifetimes("male", 90, 10**6, random), lifetimes("female", 88, 10**6, random)
    married = random.random(10**6) < 0.6  # which is learnt only if the member dies
    values = pd.Series(paid(row, member, spouse * married))
    expected = values.groupby([member < 1, spouse < 1, married & (member < 1)]).transform("mean") / values.mean() - 1
    found = risk(TABLE, [row]).sel(view="one_year", source="chance")
    assert found.standard_deviation == pytest.approx(expected.std(), rel=0.01)
    assert found.change.values == pytest.approx(expected.quantile(LEVELS), abs=0.003)


def test_the_trends_run_off_is_each_draw_valued_by_itself(forecast):
    rows, terms = (
        [
            *(each | {"status": "pensioner"} for each in fund(3)),
            MAN | {"age": 45, "status": "deferred", "retirement_age": 65},
        ],
        {"valuation_year": 2020},
    )
    terms |= {"spouse": {}, "revaluation": 0.03}
    basis = oldest.make_basis(TABLE, forecast)
    members, years = oldest.read_pensioners(pd.DataFrame(rows)), np.arange(2020, 2110)
    drawn = next(basis_of(basis).drawn(years))[:40]
    coords = {"sex": TABLE.sex, "year": years, "age": AGES}
    one_by_one = [
        oldest.value_pensions(xr.Dataset({"q": (tuple(coords), q)}, coords), members, **terms).liability.item()
        for q in drawn
    ]
    few = oldest.make_basis(TABLE, basis_of(basis).scale.stored.isel(path=slice(40)))
    found = oldest.longevity_risk(few, members, levels=[0.05, 0.5, 0.95], **terms)
    expected = np.quantile(one_by_one, [0.05, 0.5, 0.95]) / found.liability.item() - 1
    assert found.change.sel(view="run_off", source="trend").values == pytest.approx(expected, abs=1e-5)


def test_the_linear_update_foretells_a_refit(history):
    """Next year's deaths are off the forecast by the largest component, either way, and the model is fitted again."""
    history = history[["deaths", "exposure"]].assign_coords(year=history.year - 5)  # clear of the pandemic
    earlier = oldest.forecast_rates(history, horizon=20, draws=50)
    basis, exposure = basis_of(earlier), history.exposure.isel(year=[-1]).assign_coords(year=[2015])
    foretold = np.array([basis.scale.revisions(sex, basis.ages, None, earlier.year.values)[0] for sex in basis.sexes])
    refits = []
    for sign in (1, -1):
        deaths = exposure * earlier.m * np.exp(sign * foretold[:, :1])
        longer = xr.concat([history, xr.Dataset({"deaths": deaths, "exposure": exposure})], "year")
        refits.append(np.log(oldest.forecast_rates(longer, horizon=19, draws=50).m.values))
    assert foretold[:, 1:].mean(axis=(0, 2)) == pytest.approx(((refits[0] - refits[1]) / 2).mean(axis=(0, 2)), rel=0.15)


def test_a_long_term_rate_is_not_revised_and_a_pandemic_that_is_set_counts(history, forecast):
    def one_year(**settings):
        basis = oldest.make_basis(TABLE, oldest.forecast_rates(history, draws=50, fitted=forecast, **settings))
        return risk(basis, [MAN], valuation_year=2020, levels=[0.02, 0.995]).change.sel(view="one_year", source="trend")

    usual = one_year()
    assert 0 < one_year(long_term_rate=0.01, convergence_years=1)[1] < 0.6 * usual[1]
    shocked = one_year(outliers={"shocks": [{"once_in": 10, "rise": 0.5, "kind": "level_shift"}]})
    heavier = (
        oldest.value_pensions(truth(1.5), pd.DataFrame([MAN])).liability
        / oldest.value_pensions(TABLE, pd.DataFrame([MAN])).liability
    )
    assert shocked[0] == pytest.approx(0.9 * (heavier.item() - 1), rel=0.15)


@pytest.mark.parametrize("model", ["percentage", "gompertz"])
def test_the_level_is_the_spread_of_graduations_of_other_deaths(model):
    ages, random = np.arange(60, 100), np.random.default_rng(1)
    standard = xr.Dataset(
        {"q": (("sex", "age"), [-np.expm1(-np.exp(-11 + 0.1 * AGES[:116]))])}, {"sex": ["male"], "age": AGES[:116]}
    )
    force = np.exp(-11 + 0.1 * ages)
    exposure = 400 * np.exp(-np.cumsum(force))
    rows = pd.DataFrame({"sex": "male", "age": ages, "deaths": exposure * force, "central_exposure": exposure})
    graduation = oldest.graduate_experience(oldest.read_experience(rows), standard, models=[model], choose=model)
    found = risk(
        oldest.make_basis(oldest.end_table(graduation, "forced")), [MAN | {"age": 65}], payments="yearly_in_arrears"
    )
    # Each other graduation, by Newton's method.
    design, deaths = (
        np.vander(ages - 80, 1 + (model == "gompertz")),
        random.poisson(exposure * force, (4000, len(ages))),
    )
    fitted = np.zeros((len(deaths), design.shape[1]))
    for _ in range(6):
        expected = exposure * force * np.exp(fitted @ design.T)
        fitted += np.linalg.solve(
            np.einsum("da,ai,aj->dij", expected, design, design), ((deaths - expected) @ design)[..., None]
        )[..., 0]
    later = np.arange(65, 116)
    alive = np.exp(-np.cumsum(np.exp(-11 + 0.1 * later + fitted @ np.vander(later - 80, design.shape[1]).T), axis=1))
    annuities = alive @ 1.04 ** -(later - 64.0)
    level = found.standard_deviation.sel(source="level")
    assert level.sel(view="run_off") == pytest.approx(annuities.std() / annuities.mean(), rel=0.05)
    assert 0 < level.sel(view="one_year") < 0.2 * level.sel(view="run_off")


def test_a_years_deaths_revise_a_percentage_by_amounts_as_if_they_joined_its_experience():
    """With one year of experience of these same lives, the next year has half the credibility."""
    random, count = np.random.default_rng(0), 20_000
    members = pd.DataFrame({"sex": "male", "age": 80, "pension": random.lognormal(8, 0.8, count).round()})
    force = -np.log1p(-TABLE.q.sel(sex="male", age=80).item())
    exposed = {"central_exposure": count, "exposure_amounts": members.pension.sum()}
    died = {"deaths": count * force, "death_amounts": members.pension.sum() * force}
    rows = pd.DataFrame({name: each / 3 for name, each in (exposed | died).items()}, [0, 1, 2])
    rows = oldest.read_experience(rows.assign(sex="male", age=[79, 80, 81]))
    spread = (members.pension**2).mean() / members.pension.mean() ** 2
    rows.attrs["amounts_dispersion"] = json.dumps({"sex": ["male"], "": [spread]})
    graduation = oldest.graduate_experience(rows, TABLE, models=["percentage"], weighting="amounts")
    table = oldest.end_table(graduation, "forced")
    found = oldest.longevity_risk(table, members).standard_deviation
    lighter, heavier = (table.assign(q=1 - (1 - table.q) ** each) for each in (0.99, 1.01))
    slope = (
        np.log(oldest.value_pensions(lighter, members).liability / oldest.value_pensions(heavier, members).liability)
        / 0.02
    )
    level = slope.item() * (spread / (count * force)) ** 0.5
    assert found.sel(view="run_off", source="level") == pytest.approx(level, rel=0.03)
    # The first year's own deaths are the part of it that is not revised but known.
    assert 0.5**0.5 * level < found.sel(view="one_year", source="level") < 0.8 * level
    apart = np.hypot(*found.sel(view="one_year", source=["level", "chance"]).values)
    assert found.sel(view="one_year", source="all") > 1.05 * apart


def test_a_table_with_its_own_year_has_its_own_errors(forecast):
    later, terms = TABLE.assign_attrs(table_year=2040), {"improvement": forecast, "valuation_year": 2040}
    widow = [MAN | {"status": "dependant"}]
    beside = risk(TABLE, widow, tables={"dependant": later}, **terms).standard_deviation.sel(source="trend")
    assert beside.values == pytest.approx(risk(later, widow, **terms).standard_deviation.sel(source="trend").values)


def test_a_forecast_alone_has_its_level_revised_too(forecast):
    basis = basis_of(forecast)
    along = basis.scale.revisions("male", basis.ages, None, forecast.year.values)[:, np.arange(20), np.arange(20, 40)]
    m = forecast.m.sel(sex="male").values[np.arange(20), np.arange(20, 40)]
    up, down = (np.exp(-(m * np.exp(sign * along)).cumsum(axis=1)).sum(axis=1) for sign in (1, -1))
    found = risk(oldest.make_basis(forecast), [MAN], interest=0, payments="yearly_in_arrears", valuation_year=2020)
    expected = 1000 * np.linalg.norm(up - down) / 2 / found.liability.item()
    assert found.standard_deviation.sel(view="one_year", source="trend") == pytest.approx(expected, rel=0.01)


def test_a_forecasts_own_level_has_its_draws_and_all_sources_are_together(forecast):
    terms = {"valuation_year": 2020, "levels": [0.05, 0.95]}
    found = risk(forecast, [MAN | {"age": 70}] * 50_000, **terms).sel(view="run_off")
    values = oldest.value_pensions(forecast, pd.DataFrame([MAN | {"age": 70}]), valuation_year=2020)
    ends = [(values[f"liability_{end}"] / values.liability).item() - 1 for end in ("low", "high")]
    assert found.change.sel(source="all").values == pytest.approx(ends, rel=0.05) and found.measured.all()


def test_solvency_iis_shock_and_what_is_not_measured():
    found, lighter = risk(TABLE, [MAN]), TABLE.assign(q=TABLE.q * 0.8)
    expected = oldest.value_pensions(lighter, pd.DataFrame([MAN])).liability / found.liability - 1
    assert found.standard_shock == pytest.approx(expected.item()) and found.measured.values.tolist() == [0, 0, 1, 1]
    assert [each.level for each in oldest.warnings_of(found) if each.kind == "risk_left_out"] == ["serious", "note"]
    xr.testing.assert_allclose(found.change.sel(source="all", drop=True), found.change.sel(source="chance", drop=True))


def test_a_scale_that_knows_no_revision_has_a_rougher_one_year_view(forecast):
    scale = basis_of(forecast).scale.stored.drop_dims("component")
    found = risk(oldest.make_basis(TABLE, scale), [MAN], valuation_year=2020)
    run_off, one_year = found.standard_deviation.sel(source="trend").values
    assert 0 < one_year < 0.7 * run_off and "one_year_from_draws" in [each.kind for each in oldest.warnings_of(found)]
    assert any("too few" in each for each in oldest.warnings_of(found))


@pytest.mark.parametrize("levels", [99.5, [], [0.5, 1], "high"])
def test_a_level_must_be_a_chance(levels):
    with pytest.raises(OldestError, match="levels"):
        risk(TABLE, [MAN], levels=levels)
