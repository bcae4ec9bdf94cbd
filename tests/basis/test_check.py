"""A table that is not whole is refused, or warned of by age, in every function that values it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest import OldestError
from oldest.schemes.comparison import compare_endings
from tests.basis.kinds import CPM, published

MEN = pd.DataFrame({"sex": ["male"], "age": [65], "pension": [1000]})
USES = {
    "make_basis": oldest.make_basis,
    "value_table": lambda table: oldest.value_table(table, 0.04),
    "value_pensions": lambda table: oldest.value_pensions(table, MEN),
    "life_table": oldest.life_table,
    "project_table": lambda table: oldest.project_table(table, "aa", interest=0.04, horizon=5),
}
each_use = pytest.mark.parametrize("use", USES.values(), ids=USES)


def changed(age, to):
    table = published().copy(deep=True)
    table["q"].loc["male", age] = to(table["q"].sel(sex="male", age=age))
    return table


def serious(result):
    return {each.kind: each for each in oldest.warnings_of(result) if each.level == "serious"}


@each_use
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: table.sel(age=range(60, 116, 5)), "needs every age, and lacks 61-64, 66-69"),
        (lambda table: table.sel(age=[*range(60, 116), 70]), "gives the ages 70 twice"),
        (lambda table: table.assign_coords(age=table["age"] + 0.5), "ages as whole numbers"),
        (lambda table: table.drop_vars("age"), "ages as whole numbers"),
        (lambda table: table.assign_coords(sex=["F", "M"]), r"has the sexes \['F', 'M'\]"),
        (lambda table: table * 100, "needs q from 0 to 1"),
        (lambda table: table.where(table["age"] != 80), "lacks female rates at ages 80"),
        (lambda table: table.expand_dims(year=[2014, 2016]), "needs every year, and lacks 2015"),
        (lambda table: table.expand_dims(group=["a", "b"]), "Select one group"),
        (lambda table: table.rename(q="qx"), "needs q by sex and age"),
    ],
)
def test_a_table_that_is_not_whole_is_refused(use, spoil, words):
    with pytest.raises(OldestError, match=words):
        use(spoil(published()))


@each_use
@pytest.mark.parametrize(
    ("table", "kind", "words"),
    [
        (lambda: published().sel(age=slice(89)), "table_stops_short", "ends at age 89"),
        (lambda: changed(72, lambda q: 1), "odd_rate", "q = 1 at age 72"),
        (lambda: changed(72, lambda q: 10 * q), "odd_rate", "out of line at age 72:"),
        (lambda: changed(72, lambda q: q / 10), "odd_rate", "out of line at age 72:"),
        (lambda: changed([72, 73], lambda q: 10 * q), "odd_rate", "out of line at age 72-73"),
        (lambda: changed(18, lambda q: 10 * q), "odd_rate", "out of line at age 18:"),
    ],
)
def test_a_doubtful_table_is_warned_of_by_age(use, table, kind, words):
    assert words in serious(use(table()))[kind]


@each_use
def test_a_sound_table_gets_no_warning_in_any_order(use):
    usual, turned = use(published()), use(published().isel(age=slice(None, None, -1)).transpose())
    assert not oldest.warnings_of(usual)
    xr.testing.assert_allclose(turned.transpose(*usual.dims), usual.transpose(*usual.dims))


def test_a_schemes_table_that_closes_early_is_warned_of():
    closed = changed(72, lambda q: 1).sel(sex=["male"], age=slice(72))
    assert "ends at age 72" in serious(compare_endings(closed).summary)["table_stops_short"]


def test_a_scale_that_stops_at_80_says_what_is_assumed_above():
    scale = oldest.read_scale(0.02).sel(age=slice(18, 80))
    warning = serious(oldest.value_table(published(), 0.04, scale))["scale_stretched"]
    assert "ends at age 80; that age's rate is used at 81-115" in warning


@pytest.mark.parametrize(
    ("scale", "words"),
    [
        (lambda: oldest.read_scale(0.015) * 100, "0.015 for 1.5%"),
        (lambda: oldest.read_scale(0.01).expand_dims(year=[2015, 2020]), "lacks 2016-2019"),
        (published, "is not an improvement scale"),
    ],
)
def test_a_scale_that_is_not_whole_is_refused(scale, words):
    with pytest.raises(OldestError, match=words):
        oldest.make_basis(published(), scale())


def test_a_scale_at_some_ages_is_interpolated_aloud():
    scale = oldest.read_scale(0.01).sel(age=[18, 60, 62, 115]) * xr.DataArray([1, 1, 3, 1], dims="age")
    basis = oldest.make_basis(published(), scale)
    assert basis["q"].loc["male", 2015, 61] / basis["q"].loc["male", 2014, 61] == pytest.approx((0.99 * 0.97) ** 0.5)
    assert "lacks ages 19-59, 61, 63-114" in oldest.warnings_of(basis)[0]


def test_each_sex_has_its_own_age_rating(tmp_path):
    rated = oldest.read_rates(CPM | {"age_rating": {"female": -3, "male": 2}})
    plain = oldest.value_table(published(), 0.04)
    for values in (oldest.value_table(rated, 0.04), compare_endings(rated).tables["as_it_stands", "all"]):
        for sex, age in (("female", 62), ("male", 67)):
            assert values["annuity"].sel(sex=sex, age=65) == pytest.approx(plain["annuity"].sel(sex=sex, age=age))
    life = oldest.life_table(rated)
    assert life["l"].sel(sex="female", age=21) == life["l"].sel(sex="male", age=16) == 100_000
    oldest.export_life_table(rated, tmp_path / "life", "Rated")
    oldest.export_table(rated, tmp_path / "rated", "Rated")
    np.testing.assert_array_equal(oldest.read_rates(tmp_path / "rated.csv")["q"], rated["q"])
