import numpy as np
import pandas as pd
import pytest
import xarray as xr

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.experience.insured import read_insured
from oldest.experience.periods import read_exposures, read_period_experience, read_period_pair
from tests.damage import agrees, damaged, plain_rows, readable
from tests.projecting import hmd_text
from tests.support import shared

TITLES = {"deaths": "Utopia, Deaths (period 1x1)", "exposure": "Utopia, Exposure to risk (period 1x1)"}
INSURED = """Year,Age,Sex,Duration,Smoker status,Deaths,Central exposure
2001,60,M,1,S,1,100
2001,60,M,10,NS,2,200
2001,60,M,2,NS,3,300
2001,60,M,16,Non-smoker,4,400
2001,60,M,17,NS,5,500
2002,61,M,18+,Unknown,6,600
"""


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def pair(folder):
    return [write(folder, f"{name}.txt", hmd_text(name, title)) for name, title in TITLES.items()]


def test_hmds_pair_is_read_without_its_open_group(tmp_path):
    deaths, exposures = pair(tmp_path)
    lines = exposures.read_text().splitlines()
    lines[3] = "2000 0 . 1234.50 ."
    both = read_period_pair(deaths, write(tmp_path, "e.txt", "\n".join(lines[:-111])))
    assert both["deaths"].shape == (2, 11, 110)
    np.testing.assert_array_equal(both["exposure"].sel(year=2000, age=0), [np.nan, 1234.5])
    assert "years 2011" in warnings_of(both)[0]


@pytest.mark.parametrize(
    ("statistic", "title", "name", "words"),
    [
        ("deaths", TITLES["deaths"], "x.txt", "holds deaths, not exposure"),
        ("deaths", "", "USA.Deaths_1x1.txt", "holds deaths, not exposure"),
        ("deaths", "", "x.txt", "does not look like exposure"),
        ("exposure", "Utopia, Population size (abridged)", "x.txt", "holds a population"),
        ("exposure", "", "Population.txt", "holds a population"),
        ("exposure", "Utopia, Death rates (period 1x1)", "x.txt", "holds death rates"),
        ("exposure", "Utopia, Exposure to risk (cohort 1x1)", "x.txt", "by cohort"),
    ],
)
def test_other_statistics_are_not_taken_for_exposure(tmp_path, statistic, title, name, words):
    with pytest.raises(OldestError, match=words):
        read_exposures(write(tmp_path, name, hmd_text(statistic, title)))


def test_a_wrong_pair_is_refused(tmp_path):
    deaths, exposures = pair(tmp_path)
    bare = write(tmp_path, "bare.txt", hmd_text("exposure", ""))
    earlier = write(tmp_path, "earlier.txt", "\n".join(deaths.read_text().splitlines()[:-111]))
    abroad = write(tmp_path, "abroad.txt", exposures.read_text().replace("Utopia", "Erewhon"))
    for files, words in (
        ((exposures, deaths), "holds exposure, not deaths"),
        ((bare, exposures), "does not look like deaths"),
        ((earlier, bare), "as a population on 1 January does"),
        ((deaths, abroad), "different populations"),
    ):
        with pytest.raises(OldestError, match=words):
            read_period_pair(*files)


def test_real_files_are_told_apart():
    folder = shared("data/hmd-stats")
    assert read_exposures(folder / "USA.Exposures_1x1.txt")["exposure"].sel(sex="female", year=1933, age=0) == 971181.32
    for name in ("USA.Deaths_1x1.txt", "DNK.Population.txt", "CAN.Population.txt"):
        with pytest.raises(OldestError, match="not exposure"):
            read_exposures(folder / name)
    with pytest.raises(OldestError, match="which no population has"):
        read_period_pair(folder / "USA.Deaths_1x1.txt", folder / "GBR_NP.Exposures_1x1.txt")


def test_a_users_file_has_gaps_as_missing_and_needs_years(tmp_path):
    text = "year,age,deaths,initial exposure\n2000,70,10,105\n2002,71,0,50\n"
    read = read_period_experience(write(tmp_path, "own.csv", text), sex="male")
    np.testing.assert_array_equal(read["exposure"][0], [[100, np.nan], [np.nan, np.nan], [np.nan, 50]])
    with pytest.raises(OldestError, match="no column for year"):
        read_period_experience(write(tmp_path, "own.csv", "age,deaths,central exposure\n70,1,9\n"), sex="male")


def test_insured_durations_and_smokers_are_found_by_their_headings(tmp_path):
    lives = read_insured(write(tmp_path, "insured.csv", INSURED))
    assert lives["duration"].to_numpy().tolist() == ["1", "2", "10", "ultimate"]
    deaths = lives["deaths"].sum(["sex", "year", "age"]).sel(smoker=["smoker", "non_smoker", "unknown"])
    np.testing.assert_array_equal(deaths, [[1, 0, 0, 0], [0, 3, 2, 9], [0, 0, 0, 6]])
    renamed = write(tmp_path, "coded.csv", INSURED.replace("Duration", "Term").replace(",S,", ",1,"))
    coded = read_insured({"path": str(renamed), "columns": {"duration": "Term"}}, smoker_codes={"1": "smoker"})
    xr.testing.assert_equal(coded, lives)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",S,", ",pipe,", "line 2: Smoker status 'pipe' is not smoker"),
        (",10,", ",6-10,", "line 3: Duration '6-10' is not a single duration"),
        ("18+", "16+", "line 5: Duration '16' is also within 16"),
    ],
)
def test_faults_in_an_insured_file_name_their_line(tmp_path, old, new, words):
    with pytest.raises(OldestError, match=words):
        read_insured(write(tmp_path, "insured.csv", INSURED.replace(old, new)))


_PIECES = [
    "",
    "",
    "3",
    "7",
    ",",
    " ",
    "\n",
    ".",
    "-1",
    "+",
    "110+",
    "Total",
    "UNK",
    "1e400",
    "2300",
    '"',
    "\x00",
    "é",
    "F",
]
_PERIODS = "Year,Age,Female,Male,Total\n2000,70,5.5,6,11.5\n2000,71+,1,2,3\n2001,70,7,8,15\n"


def test_a_fifth_of_damaged_exposures_are_read_rightly_and_the_rest_get_our_own_error(tmp_path):
    found, compared = readable(read_exposures, damaged(_PERIODS, _PIECES, 100), tmp_path / "damaged.csv"), 0
    for text, read in found:
        assert read["exposure"].count() > 0 and read["exposure"].min() >= 0
        cells = [(sex[0].upper(), *rest, each) for (sex, *rest), each in read["exposure"].to_series().dropna().items()]
        compared += agrees(cells, text, _PERIODS, lambda row: [("F", *row[:3]), ("M", *row[:2], row[3])])
    assert len(found) >= 20 and compared >= 15


def test_a_tenth_of_damaged_insured_files_are_read_rightly_and_the_rest_get_our_own_error(tmp_path):
    found = readable(read_insured, damaged(INSURED, _PIECES, 100), tmp_path / "damaged.csv")
    for text, read in found:
        assert read["exposure"].count() > 0 and read["exposure"].min() >= 0
        # Ultimate durations are added together, so only the sums can be compared.
        expected = pd.DataFrame([row for row in plain_rows(text) if row]).groupby([0, 1])[[5, 6]].sum()
        sums = read[["deaths", "exposure"]].sum(["sex", "smoker", "duration"]).to_dataframe(["year", "age"])
        np.testing.assert_allclose(sums.query("exposure > 0"), expected)
    assert len(found) >= 10
