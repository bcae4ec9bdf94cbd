import json

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import oldest
from oldest.datasets import warnings_of
from oldest.deaths.input_database import HEADINGS
from tests.support import real_deaths, shared


def line(age, lexis, deaths, *, width=1, year=2000, sex="f", used=1, registered=None):
    return f"XXX,1,{year},{registered or year},1,{sex},{age},{width},{lexis},1,O,{deaths},.,.,.,{used}"


def read(folder, *lines):
    (folder / "deaths.txt").write_text("\n".join([HEADINGS, *lines]))
    return oldest.read_deaths(folder / "deaths.txt", sex=None if any(",m," in each for each in lines) else "female")


def cells(triangles):
    deaths = triangles["deaths"].sel(sex="female", drop=True).to_series()
    return deaths[deaths > 0].to_dict()


def ledger(triangles):
    return json.loads(triangles.attrs["ledger"])


def test_triangles_stay_where_they_are_and_late_registrations_add(tmp_path):
    triangles = read(tmp_path, line(95, "TL", 10.5), line(95, "TU", 7), line(95, "TU", 2, registered=2003))
    assert cells(triangles) == {(2000, 95, "lower"): 10.5, (2000, 95, "upper"): 9}
    assert (triangles["observed"].sel(age=95) == 1).all()
    assert not warnings_of(triangles)


def test_squares_lean_to_the_lower_triangle_with_age(tmp_path):
    triangles = read(tmp_path, line(82, "RR", 1000), line(97, "RR", 1000), line(104, "RR", 1000))
    found = cells(triangles)
    # HMD's regression by hand, with infant mortality of 1%.
    assert [found[2000, age, "lower"] for age in (82, 97, 104)] == pytest.approx([499.5, 521.2, 541.6], abs=0.1)
    assert (triangles["observed"] == 0).all() and (triangles["modelled"] == 0).all()


@pytest.mark.evidence
def test_split_squares_are_nearer_to_recorded_triangles_than_halves(tmp_path):
    recorded = real_deaths("ITA")["deaths"].sel(year=slice(1970, 2004), age=slice(95, 105), sex="female")
    squares = recorded.sum("triangle")
    lines = [line(age, "RR", count, year=year) for (year, age), count in squares.to_series().items()]
    split = read(tmp_path, *lines)["deaths"].sel(sex="female")
    assert abs(split - recorded).sum() < 0.85 * abs(squares / 2 - recorded).sum()


def test_parallelograms_stay_in_their_cohort(tmp_path):
    found = cells(read(tmp_path, line(97, "VV", 100), line(90, "VH", 50), line(80, "TL", 1, year=2001)))
    assert found[2000, 97, "upper"] + found[2000, 98, "lower"] == pytest.approx(100)
    assert found[2000, 90, "lower"] + found[2001, 90, "upper"] == pytest.approx(50)
    assert len(found) == 5


def test_the_far_half_of_a_last_vh_is_reported(tmp_path):
    entries = ledger(read(tmp_path, line(90, "VH", 50)))
    assert entries["kept"] + entries["dropped"][
        "Halves of VH shapes that fall in a year with no other data"
    ] == pytest.approx(50)


def test_unknown_ages_are_shared_pro_rata_and_unused_rows_reported(tmp_path):
    triangles = read(
        tmp_path,
        line(95, "TL", 30),
        line(96, "TU", 10),
        line("UNK", ".", 4, width="."),
        line("TOT", ".", 44, width="."),
        line(95, "RR", 999, used=0),
        line(95, "TL", 3, year="UNK"),
    )
    assert cells(triangles) == pytest.approx({(2000, 95, "lower"): 33, (2000, 96, "upper"): 11})
    assert triangles["modelled"].sel(age=95, triangle="lower").item() == pytest.approx(1 / 11)
    assert sorted(ledger(triangles)["dropped"].values()) == [3, 999]
    assert warnings_of(triangles) == ["3 deaths of unknown year were left out."]


def test_a_total_that_disagrees_and_a_copied_row_are_pointed_out(tmp_path):
    lines = [line(95, "TL", 30), line(95, "TL", 30), line("TOT", ".", 30, width=".")]
    copied, total = warnings_of(read(tmp_path, *lines))
    assert "line 3" in copied and "+30 deaths, for females in 2000" in total


def test_an_open_upper_triangle_leaves_out_the_lower_one(tmp_path):
    found = cells(read(tmp_path, line(98, "RR", 40), line(99, "TL", 13), line(99, "TU", 30, width="+")))
    assert found[2000, 99, "lower"] == 13
    assert sum(found.values()) == pytest.approx(83)
    assert found[2000, 99, "upper"] > found[2000, 101, "upper"] > found[2000, 105, "upper"]


def test_a_subtotal_is_not_counted_twice(tmp_path):
    singles = [line(age, "RR", 20) for age in range(90, 95)]
    entries = ledger(read(tmp_path, *singles, line(90, "RR", 100, width=5)))
    assert (entries["kept"], *entries["dropped"].values()) == (100, 100)
    with pytest.raises(oldest.OldestError, match=r"line 7: a group of ages in 2000 has 130 female deaths"):
        read(tmp_path, *singles, line(90, "RR", 130, width=5))


def test_a_few_deaths_within_an_open_group_go_in_the_ledger(tmp_path):
    def years(within):
        usual = [
            line(age, "RR", 70 if age < 100 else 47, width=1 if age < 100 else "+", year=year, sex=sex)
            for year in (2000, 2001, 2002)
            for sex in "fm"
            for age in (99, 100)
        ]
        return read(tmp_path, *usual, line(103, "RR", within, year=2001, sex="m"))

    entries = ledger(years(2))
    assert (entries["kept"], entries["dropped"]) == (702, {"A handful of deaths at ages within an open group": 2})
    with pytest.raises(oldest.OldestError, match=r"has 47 male deaths, and other rows have 20.*no usable male deaths"):
        oldest.assemble_cohorts(years(20))


def test_a_square_is_added_to_its_triangles_unless_it_is_their_sum(tmp_path):
    triangles = [line(age, side, 20) for age in (95, 96) for side in ("TL", "TU")]
    assert ledger(read(tmp_path, *triangles, line(95, "RR", 3), line(96, "RR", 2)))["kept"] == pytest.approx(85)
    entries = ledger(read(tmp_path, *triangles, line(95, "RR", 40), line(96, "RR", 40)))
    assert (entries["kept"], *entries["dropped"].values()) == (80, 80)


def test_bands_of_five_ages_recover_the_single_ages(tmp_path, demo_triangles):
    single = demo_triangles["deaths"].sel(sex="female", year=slice(2010, 2020)).sum(["year", "triangle"])
    bands = [line(age, "RR", float(single.sel(age=slice(age, age + 4)).sum()), width=5) for age in range(80, 120, 5)]
    triangles = read(tmp_path, *bands)
    spread = triangles["deaths"].sum("triangle").squeeze()
    assert (abs(spread - single) <= 0.05 * single + 3 * np.sqrt(single)).sel(age=slice(85, 104)).all()  # 5%, and chance
    assert (triangles["modelled"].sel(age=slice(80, 109)) == 1).all()


def with_top_hidden(folder, triangles, open_age, since):
    deaths = triangles["deaths"].sel(age=slice(80, None)).to_series()
    hidden = (deaths.index.get_level_values("age") >= open_age) & (deaths.index.get_level_values("year") >= since)
    lines = [
        line(age, f"T{side[0].upper()}", n, year=year, sex=sex[0])
        for (sex, year, age, side), n in deaths[~hidden].items()
    ]
    totals = deaths[hidden].groupby(["sex", "year"]).sum()
    return read(
        folder,
        *lines,
        *(line(open_age, "RR", n, width="+", year=year, sex=sex[0]) for (sex, year), n in totals.items()),
    )


@pytest.mark.parametrize("population", ["JPN", "simulated"])
@pytest.mark.parametrize("open_age", [100, 105])
@pytest.mark.evidence
def test_hidden_top_ages_are_recovered(tmp_path, demo_triangles, population, open_age):
    recorded = real_deaths("JPN") if population == "JPN" else demo_triangles
    spread = with_top_hidden(tmp_path, recorded, open_age, since=1995)
    top = {"age": slice(open_age, None), "year": slice(1995, None)}
    assert_allclose(*(each["deaths"].sel(top).sum(["age", "triangle"]) for each in (spread, recorded)))
    found, actual = (each["deaths"].sel(top).sum(["year", "triangle"]) for each in (spread, recorded))
    # Within 5%, beyond three standard deviations of chance.
    assert (abs(found - actual) <= 0.05 * actual + 3 * np.sqrt(actual)).sel(age=slice(None, 107)).all()
    # The far tail is the law's, and the docs claim no more for it than this.
    tails = [each.sel(age=slice(108, None)).sum("age") for each in (found, actual)]
    assert_allclose(*tails, rtol=0.35)
    assert (spread["modelled"].where(spread["deaths"] > 0, 1).sel(top) == 1).all()

    tables = [oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(each))) for each in (spread, recorded)]
    assert_allclose(*(table["annuity"].sel(age=95) for table in tables), rtol=0.01)
    assert "observed" not in tables[0]["basis"].sel(age=slice(open_age, None))
    assert (tables[0]["extend_from"] <= max(open_age - 1, 100)).all()


def test_an_open_group_follows_the_size_of_each_cohort(tmp_path, demo_triangles):
    born = demo_triangles["year"] - demo_triangles["age"] - xr.DataArray([0, 1], dims="triangle")
    recorded = demo_triangles.assign(deaths=demo_triangles["deaths"] * xr.where(born == 1910, 0.5, 1))
    spread = with_top_hidden(tmp_path, recorded, 100, since=2000)
    found, actual = (each["deaths"].where((born == 1910) & (born["age"] >= 100)).sum() for each in (spread, recorded))
    assert float(found / actual) == pytest.approx(1, abs=0.07)


def test_later_years_do_not_change_how_earlier_ones_are_spread(tmp_path, demo_triangles):
    whole = with_top_hidden(tmp_path, demo_triangles, 100, since=1985)
    cut = with_top_hidden(tmp_path, demo_triangles.sel(year=slice(None, 2000)), 100, since=1985)
    xr.testing.assert_equal(cut, whole.sel(year=slice(None, 2000)))


shapes = st.sampled_from(
    [("TL", 1), ("TU", 1), ("RR", 1), ("VV", 1), ("VH", 1), ("RR", 5), ("VV", 4), ("RR", "+"), ("TU", "+")]
)
records = st.tuples(
    st.integers(0, 130) | st.just("UNK"), shapes, st.integers(0, 500), st.integers(1998, 2001), st.sampled_from("fm")
)


@pytest.mark.evidence
@given(st.lists(records, min_size=1, max_size=12))
def test_any_mix_of_shapes_keeps_every_death_or_is_refused(tmp_path_factory, rows):
    lines = [line(age, lexis, n, width=width, year=year, sex=sex) for age, (lexis, width), n, year, sex in rows]
    try:
        triangles = read(tmp_path_factory.getbasetemp(), *lines)
    except oldest.OldestError as error:
        assert "deaths.txt" in str(error)
    else:
        kept = float(triangles["deaths"].sum())
        assert kept + sum(ledger(triangles)["dropped"].values()) == pytest.approx(sum(row[2] for row in rows))
        assert not (triangles["deaths"] < 0).any()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (line(96, "TL", -3), "line 3: Deaths '-3' is negative"),
        (line(96, "TL", "many"), "line 3: Deaths 'many' is not a number"),
        (line(96, "TL", ""), "line 3: Deaths '' is empty"),
        (line(96, "RV", 3), "line 3: Lexis 'RV' is not one of the shapes"),
        (line(131, "TL", 3), "line 3: Age '131' is beyond the limit"),
        (line(96, "TL", 3, sex="x"), "line 3: Sex 'x' is not female or male"),
        (line(96, "TL", 3, year=200), "line 3: Year '200' is not a single calendar year"),
        (line(96, "TL", 3, width="."), "line 3: AgeInterval '.' is not a width"),
        (line(96, "TL", 3).replace("XXX", "YYY"), "holds 2 populations"),
        ("XXX,1,2000,2000,1,f,96", "line 3: LDB '' is missing"),
    ],
)
def test_a_bad_row_is_named(tmp_path, bad, message):
    with pytest.raises(oldest.OldestError, match=message):
        read(tmp_path, line(95, "TL", 10), bad)


@pytest.mark.parametrize(("code", "last"), [("USA", 2021), ("CAN", 2022)])
@pytest.mark.evidence
def test_squares_agree_with_hmds_own_from_the_same_input(code, last):
    ours, theirs = (
        each["deaths"].sel(year=slice(1970, last), age=slice(80, 107)).sum("triangle")
        for each in (real_deaths(code), oldest.read_deaths(shared(f"data/hmd-stats/{code}.Deaths_1x1.txt")))
    )
    assert_allclose(ours, theirs, atol=0.06)
