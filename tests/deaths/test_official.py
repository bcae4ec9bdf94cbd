import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import oldest
from tests.support import shared

STATISTIC = """Utopia, Population size (abridged)

  Year   Age  Female  Male  Total
  2000-   90     1     1     2
  2000+   90   300   100   400
  2000+   91   200    50   250
  2000+   92+  100    25   125
"""
INPUT = """PopName,Sex,Age,AgeInterval,Type,Day,Month,Year,Population,LDB
UTO,f,90,1,R,31,12,1999,300,1
UTO,f,90,1,C,31,12,1999,999,0
UTO,f,91,1,R,31,12,1999,200,1
UTO,f,92,+,R,31,12,1999,100,1
UTO,m,90,1,R,1,1,2000,100,1
UTO,m,91,1,R,1,1,2000,50,1
UTO,m,92,+,R,1,1,2000,25,1
UTO,m,TOT,.,R,1,1,2000,175,1
UTO,m,90,1,C,1,7,2000,999,1
"""


def read(folder, text, **keys):
    (folder / "counts.txt").write_text(text)
    return oldest.read_population(folder / "counts.txt", **keys)


def test_both_of_hmds_layouts_give_counts_on_1_january(tmp_path):
    counts = read(tmp_path, STATISTIC)
    xr.testing.assert_equal(counts, read(tmp_path, INPUT))
    assert counts["at_or_above"].sel(year=2000, age=[90, 92]).to_numpy().tolist() == [[600, 100], [175, 25]]
    assert np.isnan(counts["population"].sel(age=92)).all()


@pytest.mark.parametrize("missing", ["  2000+   91   200    50   250\n", "  2000+   92+  100    25   125\n"])
def test_a_total_with_ages_missing_is_unknown(tmp_path, missing):
    assert np.isnan(read(tmp_path, STATISTIC.replace(missing, ""))["at_or_above"].sel(age=90)).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STATISTIC.replace("Population size (abridged)", "Deaths (period 1x1)"), "holds deaths, not a population"),
        (STATISTIC.replace("2000+   90 ", "2000+   90+"), "group from age 90 in 2000 overlaps"),
        (STATISTIC.replace("2000-", "2000"), "line 5: repeats"),
        (STATISTIC.replace("300", "-300"), "is negative"),
        (INPUT.replace("31,12", "31,13"), "is not a month"),
        (INPUT.replace(",1\n", ",0\n"), "no count by age"),
    ],
)
def test_refuses(tmp_path, text, message):
    with pytest.raises(oldest.OldestError, match=message):
        read(tmp_path, text)


@pytest.mark.evidence
@given(st.sampled_from([STATISTIC, INPUT]), st.floats(0, 1), st.integers(0, 30), st.text(",\n .+-019UNK", max_size=4))
def test_any_edit_gives_counts_or_our_error(tmp_path_factory, text, place, length, new):
    start = int(place * len(text))
    try:
        assert not (
            read(tmp_path_factory.getbasetemp(), text[:start] + new + text[start + length :])["population"] < 0
        ).any()
    except oldest.OldestError as error:
        assert "counts.txt" in str(error)


def test_counts_of_any_day_are_kept_and_give_the_1_january_between_them(tmp_path):
    rows = [f"UTO,f,90,+,O,1,10,{year},{lives},1" for year, lives in ((1999, 400), (2000, 800), (2005, 900))]
    counts = read(tmp_path, "\n".join([INPUT.partition("\n")[0], *rows])).sel(sex="female", age=90)
    assert counts["at_or_above"].dropna("year").to_series().to_dict() == {2000: 500}
    assert counts["counted_at_or_above"].dropna("year").to_series().to_dict() == {1999: 400, 2000: 800, 2005: 900}
    assert counts["counted_when"].sel(year=2005) == 0.75


def test_parts_of_a_country_are_added_and_a_year_that_lacks_one_is_left_out(tmp_path):
    groups = {"1": [("89,1", 10), ("90,+", 30)], "2": [("89,1", 1), ("90,1", 2), ("91,+", 3)]}
    rows = [
        f"UTO,f,{age},O,1,1,{year},{lives},1,{source}"
        for year, sources in ((1999, "1"), (2000, "12"), (2001, "12"))
        for source in sources
        for age, lives in groups[source]
    ]
    counts = read(tmp_path, "\n".join([INPUT.partition("\n")[0] + ",RefCode", *rows]))
    assert counts["year"].to_numpy().tolist() == [2000, 2001] and "1999" in oldest.warnings_of(counts)[0]
    assert counts["at_or_above"].sel(year=2001, age=[89, 90]).to_numpy().tolist() == [[46, 35]]
    assert counts["population"].sel(age=90).isnull().all()


@pytest.mark.parametrize(
    ("day", "keys", "when"),
    [("07/01", {}, 0.5), ("01/07", {}, 0.5), ("06/30", {}, 0.5), ("07/01", {"date_order": "day-month-year"}, 0.016)],
)
def test_the_day_and_month_of_a_count_in_either_order(tmp_path, day, keys, when):
    counts = read(tmp_path, f"year,sex,age,population\n{day}/2000,f,90+,70\n", **keys)
    assert float(counts["counted_when"][0]) == pytest.approx(when, abs=0.001)


def test_a_day_that_could_be_either_is_refused(tmp_path):
    with pytest.raises(oldest.OldestError, match=r"line 2.*`date_order`"):
        read(tmp_path, "year,sex,age,population\n05/04/2000,f,90+,70\n")


@pytest.mark.parametrize(("lives", "layout"), [("7", "long table"), ("7.25", "HMD Population")])
def test_hmds_own_counts_are_known_by_their_fractions(tmp_path, lives, layout):
    text = f"Year,Age,Female,Male,Total\n2000,109,{lives},0,{lives}\n2000,110+,2,1,3\n"
    assert read(tmp_path, text).attrs["layout"] == layout


@pytest.mark.parametrize(
    ("code", "year", "when", "women"),
    [("GBR_NP", 2015, 0.5, 28_372 + 8_975 + 355_400), ("CAN", 2012, 0.5, None), ("JPN", 2019, 0.75, None)],
)
def test_the_offices_counts_of_other_days(code, year, when, women):
    counts = oldest.read_population(shared(f"data/recent/{code}/pop.txt.gz")).sel(sex="female", year=year, age=90)
    assert counts["counted_when"] == when and counts["counted_at_or_above"] > 0
    assert women in (None, counts["counted_at_or_above"])


def test_denmarks_two_files_agree():
    files = ("hmd-input/DNKpop.txt", "hmd-stats/DNK.Population.txt")
    totals = [oldest.read_population(shared(f"data/{name}"))["at_or_above"].sel(year=2020, age=90) for name in files]
    assert totals[0].to_numpy().tolist() == totals[1].to_numpy().tolist() == [32_055, 12_973]
