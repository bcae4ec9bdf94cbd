"""Rates and scales with their years across."""

import pytest

import oldest
from oldest import OldestError
from tests.offices import saved
from tests.support import shared


def test_the_sample_scale():
    scale = oldest.read_scale(shared("inputs/schemes/wide_scale.csv"))
    assert scale.improvement.sel(age=60, year=2020).to_series().to_dict() == {"male": 0.02}


def test_the_sample_rates_are_asked_for_their_year():
    path = shared("inputs/schemes/wide_rates.csv")
    with pytest.raises(OldestError, match=r"2015-2019(.|\n)*rows: {year: 2019}"):
        oldest.read_rates(path)
    for source in ({"file": path, "table_year": 2016}, {"file": {"path": path, "rows": {"year": 2016}}}):
        table = oldest.read_rates(source)
        assert (table.q.sel(age=60).item(), table.attrs["table_year"]) == (0.0077, 2016)


@pytest.mark.parametrize(
    "text",
    [
        "Females\n,2020,2021,2022+\n≤ 60,3.58%,-0.5%,1%\n61,0,0,0\n62+,2%,2%,2%\n",
        "sex;age;2020;2021;2022\nF;60;3,58 %;-0,5 %;1 %\nF;61;0;0;0\nF;62;2%;2%;2%\n",
        "sex,age,year,improvement\nF,60,2020,3.58%\nF,60,2021,-0.5%\nF,60,2022,1%\n"
        + "".join(f"F,{age},{year},{rate}\n" for age, rate in ((61, 0), (62, "2%")) for year in range(2020, 2023)),
    ],
)
def test_a_scale_in_per_cent(tmp_path, text):
    found = oldest.read_scale(saved(tmp_path, text)).improvement.sel(sex="female").transpose("age", "year")
    assert found.values.ravel() == pytest.approx([0.0358, -0.005, 0.01, 0, 0, 0, 0.02, 0.02, 0.02])


def test_one_year_of_a_long_file(tmp_path):
    path = saved(tmp_path, "sex,year,age,q\nM,2018,70,0.02\nM,2019,70,0.01\n")
    assert oldest.read_rates({"file": path, "table_year": 2019}).q.item() == 0.01
    with pytest.raises(OldestError, match="and not for 2020"):
        oldest.read_rates({"file": path, "table_year": 2020})


@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_row_of_rates_without_its_age_is_a_fault_and_no_note(tmp_path, line):
    rows = [f"{'' if line == place else 58 + place},2%,2%,2%" for place in (2, 3, 4)]
    (tmp_path / "s.csv").write_text("\n".join(["Age,2020,2021,2022", *rows, "Source: made up,,,"]))
    with pytest.raises(OldestError, match=f"line {line}: Age"):
        oldest.read_scale({"file": {"male": tmp_path / "s.csv"}})
