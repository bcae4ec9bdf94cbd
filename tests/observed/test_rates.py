"""The years as they happened: against HMD's own tables, plain sums, and a country whose mortality is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit

import oldest
from oldest import OldestError
from tests import office
from tests.support import shared


@cache
def observed(region="all", pool=1):
    return oldest.observed_rates(office.pair(region), pool=pool)


def kinds(result, level=None):
    return {each.kind: each for each in oldest.warnings_of(result) if level in (None, each.level)}


def test_every_column_of_hmds_dutch_tables_since_1950():
    folder = shared("data/recent/NLD")
    rates = oldest.observed_rates(
        oldest.read_period_pair(folder / "Deaths_1x1.txt.gz", folder / "Exposures_1x1.txt.gz")
    )
    ours = oldest.life_table(rates, year=range(1950, 2024), draws=False)
    for sex in office.SEXES:
        rows = pd.read_csv(folder / f"{sex[0]}ltper_1x1.txt.gz", sep=r"\s+").query("Year >= 1950")
        # HMD rounds each figure, and its curve is fitted to the open group too.
        for name, within in {"e": 0.01, "a": 0.0055, "q": 0.001, "l": 3, "d": 3, "L": 3}.items():
            assert_allclose(ours[name].sel(sex=sex).to_numpy().ravel(), rows[f"{name}x"], atol=within, err_msg=name)


def test_a_table_is_the_protocols_plain_sums():
    cells, life = office.pair().sel(sex="male", year=2015), oldest.life_table(observed(), year=2015).sel(sex="male")
    deaths, exposure, old = cells["deaths"].to_numpy(), cells["exposure"].to_numpy(), np.arange(80, 111)

    def curve(values):
        return expit(values[0] + values[1] * (old - 79.5))

    def deviance(values):
        return -stats.poisson.logpmf(deaths[80:], curve(values)[:-1] * np.maximum(exposure[80:], 1e-9)).sum()

    first = min(
        80 + np.argmax(office.pair()["deaths"].sel(year=2015, age=slice(80, None)).min("sex").values <= 100), 95
    )
    fitted = curve(optimize.minimize(deviance, [-3, 0.1], method="Nelder-Mead", options={"xatol": 1e-8}).x)
    m = np.append(deaths[:first] / exposure[:first], fitted[first - 80 :])
    a = np.array([0.14929 - 1.99545 * m[0], *[0.5] * 109, 1 / m[-1]])
    q = m / (1 + (1 - a) * m)
    lives = 100_000 * np.append(1, np.cumprod(1 - q[:-1]))
    lived = lives * (1 - (1 - a) * q)
    expected = {"m": m, "q": q, "a": a, "l": lives, "L": lived, "e": np.cumsum(lived[::-1])[::-1] / lives}
    for name, values in expected.items():
        assert_allclose(life[name][:first], values[:first], rtol=1e-9 if name in "mqalL" else 1e-3, err_msg=name)
        assert_allclose(life[name], values, rtol=0.005, err_msg=name)
    assert observed()["smoothed_from"].sel(year=2015) == first


@pytest.mark.parametrize(
    ("m0", "a0"), [(0.01, [0.12848, 0.12934]), (0.05, [0.24071, 0.19133]), (0.2, [0.31411, 0.29915])]
)
def test_infants_live_andreev_and_kingkades_part_of_the_year(m0, a0):
    pair = office.pair().sel(year=[2015])
    pair["deaths"] = pair["deaths"].where(pair["age"] > 0, m0 * pair["exposure"])
    rates = oldest.observed_rates(pair)
    life = oldest.life_table(rates, draws=False).sel(age=0)
    assert_allclose([life["a"], life["m"]], [a0, [m0, m0]], rtol=1e-4)
    assert_allclose(oldest.value_table(rates, 0.0, draws=False)["life_expectancy"].sel(age=0), life["e"])


def test_pooled_years_add_their_deaths_and_exposure_and_stand_under_the_last():
    cells = office.pair().sel(year=[2013, 2014, 2015], age=slice(79)).sum("year")
    life = oldest.life_table(observed(pool=3), year=2015)
    assert_allclose(life["m"].sel(age=slice(79)), cells["deaths"] / cells["exposure"], rtol=1e-6)
    assert observed(pool=3)["year"][0] == 2006 and "deaths" not in observed(pool=3)
    single = oldest.life_table(observed(), year=2015)
    assert_allclose(
        (single["e_high"] - single["e_low"])[:, 0] / (life["e_high"] - life["e_low"])[:, 0], 3**0.5, rtol=0.1
    )
    for call in (lambda rates: oldest.life_table(rates, born=1950), lambda rates: oldest.make_basis(rates, 0.01)):
        with pytest.raises(OldestError, match="pools 3 years"):
            call(observed(pool=3))


def test_both_sexes_together_are_their_deaths_over_their_exposure():
    life = oldest.life_table(observed(), year=2015, both_sexes=True)
    cells, total = office.pair().sel(year=2015, age=slice(85)).sum("sex"), life.sel(sex="total")
    assert_allclose(total["m"].sel(age=slice(85)), cells["deaths"] / cells["exposure"], rtol=1e-6)
    assert (life["e"].sel(sex="male") < total["e"]).all() and (total["e"] < life["e"].sel(sex="female")).all()
    with pytest.raises(OldestError, match="both_sexes: needs the numbers of each sex"):
        oldest.life_table(observed().sel(sex="male"), both_sexes=True)


def test_an_abridged_table_adds_up_the_complete_one():
    whole = oldest.life_table(observed(), draws=False).sel(sex="female")
    short = oldest.life_table(observed(), abridged=True, last_age=97).sel(sex="female")
    assert short["age"].values.tolist() == [0, 1, *range(5, 96, 5), 97] and short["n"].values[-3:-1].tolist() == [5, 2]
    assert_allclose(short["e"], whole["e"].sel(age=short["age"]))
    row, part, last = short.sel(age=80), whole.sel(age=slice(80, 84)), short.sel(age=97)
    assert_allclose([row["q"], row["m"]], [1 - (1 - part["q"]).prod(), part["d"].sum() / part["L"].sum()])
    assert_allclose(row["L"], 5 * short["l"].sel(age=85) + row["a"] * row["d"])
    assert_allclose([last["q"], last["m"], last["a"]], [1, 1 / last["e"], last["e"]])


def test_the_interval_of_a_rate_is_jeffreys_and_that_of_e0_is_chiangs():
    cells, life = (
        office.pair("Outer Isles").sel(year=2015, age=slice(79)),
        oldest.life_table(observed("Outer Isles"), year=2015),
    )
    assert (cells["deaths"] == 0).sum() > 50
    assert_allclose(
        life["m_high"].sel(age=slice(79)), stats.gamma.ppf(0.95, cells["deaths"] + 0.5) / cells["exposure"], rtol=0.25
    )
    life, deaths = oldest.life_table(observed(), year=2015), office.pair()["deaths"].sel(year=2015, age=slice(100))
    terms = (life["l"] / 1e5 * (1 - life["a"] + life["e"].shift(age=-1)) * life["q"]) ** 2 * (1 - life["q"]) / deaths
    assert_allclose((life["e_high"] - life["e_low"])[:, 0], 2 * 1.645 * np.sqrt(terms.sum("age")), rtol=0.08)


def test_the_intervals_hold_known_rates_nine_times_in_ten():
    years, ages = np.arange(1900, 2000), np.arange(110)
    true = office.hazard(2010, ages + 0.5)
    exposure = np.repeat((600 * np.exp(true / 2 - np.cumsum(true, axis=1)))[:, None], len(years), axis=1)

    def life(deaths, **choices):
        cells = {"deaths": (("sex", "year", "age"), deaths), "exposure": (("sex", "year", "age"), exposure)}
        rates = oldest.observed_rates(xr.Dataset(cells, {"sex": office.SEXES, "year": years, "age": ages}))
        return oldest.life_table(rates, **choices).sel(age=[0, 65, 90])

    truth = life(exposure * true[:, None], draws=False)["e"]
    found = life(np.random.default_rng(0).poisson(exposure * true[:, None]), year=years[:60], abridged=True)
    held = ((found["e_low"] <= truth) & (truth <= found["e_high"])).mean(["sex", "year"])
    assert (abs(held - 0.9) < 0.07).all()


def changed(name, factor, **cells):
    pair = office.pair().copy(deep=True)
    pair[name].loc[cells] *= factor
    return pair


@pytest.mark.parametrize(
    ("pair", "kind", "words"),
    [
        (changed("deaths", 0.7, year=2019), "odd_year", r"2019 is \d\d% below"),
        (changed("deaths", 2, year=2019), "odd_year", r"2019 is \d\d% above"),
        (changed("exposure", 0.1, year=2019, age=70, sex="male"), "odd_rate", "2019, the male rate at age 70"),
    ],
)
def test_a_fault_is_told_in_the_table_of_its_own_year(pair, kind, words):
    rates = oldest.observed_rates(pair)
    assert pd.Series(kinds(oldest.life_table(rates, draws=False), "serious")[kind]).str.contains(words).all()
    assert not oldest.warnings_of(oldest.life_table(rates, year=2012, draws=False))


@pytest.mark.parametrize(
    "exposure",
    [office.pair("South")["exposure"].assign_coords(sex=["male", "female"]), 1.5 * office.pair("South")["exposure"]],
)
def test_lives_that_do_not_fall_by_their_deaths_are_of_other_people(exposure):
    rates = oldest.observed_rates(office.pair("South").assign(exposure=exposure))
    assert "official_counts" in kinds(oldest.life_table(rates, year=2010, draws=False), "serious")


def test_a_last_year_that_is_a_little_low_gets_a_note():
    assert "2019 is" in kinds(oldest.observed_rates(changed("deaths", 0.9, year=2019)), "note")["incomplete_year"]


def test_sound_data_get_no_warning_however_few():
    assert not oldest.warnings_of(observed()) and not oldest.warnings_of(oldest.life_table(observed("Outer Isles")))


def test_single_ages_that_stop_early_are_carried_on_with_a_warning():
    rates = oldest.observed_rates(office.pair().sel(age=slice(89)))
    assert "end at 89" in kinds(rates, "serious")["extrapolated"]
    assert_allclose(*(oldest.life_table(each, draws=False)["e"][:, 0] for each in (rates, observed())), atol=0.1)


def test_a_last_age_that_holds_all_older_lives_is_not_taken_for_a_single_age():
    pair = office.pair().sel(age=slice(96)).copy(deep=True)
    pair.loc[{"age": 96}] = office.pair().sel(age=slice(96, None)).sum("age")
    rates = oldest.observed_rates(pair)
    assert_allclose(rates["q"], oldest.observed_rates(pair.sel(age=slice(95)))["q"])
    assert "open_group_left_out" in kinds(rates)


@pytest.mark.parametrize(
    "pair", [changed("exposure", np.nan, year=2010, age=30), changed("deaths", 0, year=2010, age=range(50))]
)
def test_a_year_with_a_hole_has_no_table(pair):
    rates = oldest.observed_rates(pair)
    assert rates["year"][0] == 2011 and oldest.observed_rates(pair, years=(2004, 2009))["year"][-1] == 2009
    with pytest.raises(OldestError, match=r"have those of 2011-2019\n.*2010 lacks the (deaths|lives) at ages"):
        oldest.life_table(rates, year=2010)


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ([changed("exposure", 0, year=2015, age=30)], {}, "in 0 years lived at age 30 in 2015, which give no rate"),
        ([changed("exposure", 0.001)], {}, "no fewer deaths than years lived"),
        ([changed("deaths", -1, year=2015, age=30)], {}, "negative"),
        ([office.pair().sel(age=slice(70))], {}, "no year that is whole"),
        ([office.pair().sel(age=range(0, 100, 5))], {}, "needs every age"),
        ([office.pair()], {"pool": 17}, "too few to pool 17"),
        ([office.pair()], {"pool": 0}, "pool"),
        ([office.pair()], {"exposures": office.pair()}, "either exposures or official counts"),
        ([office.pair()[["deaths"]]], {}, "either exposures or official counts"),
        (["deaths.csv"], {}, "deaths: is not what"),
    ],
)
def test_what_gives_no_rates_is_refused(arguments, keywords, words):
    with pytest.raises(OldestError, match=words):
        oldest.observed_rates(*arguments, **keywords)


def test_one_year_has_no_other_years_table():
    with pytest.raises(OldestError, match="have those of 2015"):
        oldest.life_table(oldest.observed_rates(office.pair().sel(year=2015)), year=2014)


def test_cut_or_stored_rates_keep_their_intervals(tmp_path):
    oldest.save_result(observed(), tmp_path / "rates.nc")
    wanted = oldest.life_table(observed(), year=2010).sel(sex="male")["e_low"]
    for rates in (oldest.open_result(tmp_path / "rates.nc"), oldest.make_basis(observed())):
        assert_allclose(oldest.life_table(rates.sel(sex="male", year=2010))["e_low"][0], wanted)
