from functools import partial

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oldest import OldestError
from oldest.experience.grouped import read_experience
from oldest.experience.pensioners import read_pensioners
from tests.damage import agrees, damaged, readable
from tests.support import shared

FULL = """Sex,Year,Sector,Age,Deaths,Initial exposure,Death amounts,Exposure amounts
M,2020,Works,71,4,102,4000,202000
M,2020,works ,70,2,101,3000,101500
F,2020,Office,70,0,50,0,60000
F,2020,Office,100+,3,5,30,50
Total,,,,9,258,7030,363550
"""


@pytest.fixture
def read(tmp_path):
    def from_text(text, reader=read_experience, **layout):
        (tmp_path / "e.csv").write_text(text, encoding="utf-8")
        return reader(tmp_path / "e.csv", **layout)

    return from_text


def test_every_column(read):
    rows = read(FULL, factors=["sector"])
    assert rows.to_numpy().tolist() == [
        ["female", 2020, "Office", 70, 0, 50, 50, 0, 60000],
        ["male", 2020, "Works", 70, 2, 100, 101, 3000, 100000],
        ["male", 2020, "Works", 71, 4, 100, 102, 4000, 200000],
    ]
    assert "3 deaths at age 100+ have no single age" in rows.attrs["warnings"] and "total" not in rows.attrs["warnings"]
    assert "gives a total of 19 deaths" in read(FULL.replace(",,9,", ",,19,")).attrs["warnings"]


def test_the_kind_of_exposure_is_never_guessed(read):
    text = "age,deaths,exposure\n90,20,100\n"
    assert read(text, exposure="central").iloc[0].tolist() == [90, 20, 100, 110]
    assert read(text, exposure="initial").iloc[0].tolist() == [90, 20, 90, 100]
    with pytest.raises(OldestError, match="central or initial"):
        read(text)


def test_other_headings_and_a_sheet_for_each_sex(read, tmp_path):
    rows = read("Alter;Tote;Jahre\n90;2;1.000,5\n", columns={"deaths": "Tote", "central_exposure": "Jahre"})
    assert rows.central_exposure.tolist() == [1000.5]
    with pd.ExcelWriter(tmp_path / "e.xlsx") as book:
        for deaths, sheet in enumerate(["Men", "Women"]):
            pd.DataFrame({"Age": [70], "Deaths": [deaths], "Person-years": [9]}).to_excel(
                book, sheet_name=sheet, index=False
            )
    assert read_experience(tmp_path / "e.xlsx")[["sex", "deaths"]].to_numpy().tolist() == [["female", 1], ["male", 0]]


def test_the_example_is_the_reference_file():
    example, reference = read_experience("example:cpm2014_male_lives"), shared("reference/cpm2014_male_lives.csv")
    assert example.equals(read_experience(reference, sex="male"))


@pytest.mark.parametrize(
    ("rows", "layout", "cause"),
    [
        ("70,1,9,a\n70,1,9,b", {}, "line 3: repeats the age of line 2(.|\n)*`factors`"),
        ("70,10,9,a", {}, "more than the initial exposure"),
        ("70-74,1,9,a\n72,1,9,a", {}, "not a single year"),
        ("70,-1,9,a", {}, "negative"),
        ("70,,9,a", {}, "missing"),
        ("70,1,9,a\n71,1,9,", {"factors": ["plan"]}, "is empty"),
        ("70,1,9,a", {"factors": ["plam"]}, "Did you mean 'plan'"),
        ("70,1,9,a", {"factors": ["age"]}, "cannot be a risk factor"),
        ("70,1,9,a", {"exposure": "central"}, "the study says central"),
    ],
)
def test_refusals(read, rows, layout, cause):
    with pytest.raises(OldestError, match=cause):
        read(f"age,deaths,initial_exposure,plan\n{rows}\n", **layout)


def test_pensioners(read):
    rows = read("sex,age,count,pension\nM,70.5,3,900\n", read_pensioners)
    assert rows.to_numpy().tolist() == [["male", 70.5, 900]] and "'count' is not used" in rows.attrs["warnings"]
    with pytest.raises(OldestError, match="yearly pension"):
        read("sex,age,monthly pension\nM,70,900\n", read_pensioners)


@settings(max_examples=40)
@given(st.dictionaries(st.integers(0, 130), st.integers(0, 999), min_size=1, max_size=8), st.sampled_from(",;\t"))
def test_deaths_are_conserved(tmp_path_factory, deaths, separator):
    path = tmp_path_factory.getbasetemp() / "conserved.csv"
    lines = [("x", "d", "Ec"), *((age, count, 1000) for age, count in deaths.items())]
    path.write_text("\n".join(separator.join(map(str, line)) for line in lines))
    assert read_experience(path, age_bands=False).set_index("age").deaths.to_dict() == deaths


def test_headings_that_run_into_the_first_row_are_refused(read):
    with pytest.raises(OldestError, match="figures among its headings"):
        read("sex,age,pension,sectorM,70,100,a\nF,80.5,200,b\nTotal,,300,9", read_pensioners)


PENSIONS = "sex,age,pension,sector\nM,70,100,a\nF,80.5,200,b\nM,91,50,b\nTotal,,350,\n"


@pytest.mark.parametrize(
    ("reader", "text", "columns"),
    [
        (read_experience, FULL, {"age": 3, "deaths": 4, "initial_exposure": 5, "death_amounts": 6}),
        (read_pensioners, PENSIONS, {"age": 1, "pension": 2}),
    ],
    ids=["experience", "pensions"],
)
def test_a_quarter_of_damaged_files_are_read_rightly_and_the_rest_get_our_own_error(reader, text, columns, tmp_path):
    pieces = [*'0123456789,.-+"\n eMF', "", "", "", "12", "1e400"]
    found = readable(partial(reader, factors=["sector"]), damaged(text, pieces, 100), tmp_path / "damaged.csv")
    compared = 0
    for copy, rows in found:
        assert len(rows) and (rows.select_dtypes("number") >= 0).all(axis=None)
        if set(columns) <= set(rows):
            read = [(row["sex"][0].upper(), *row[list(columns)]) for _, row in rows.iterrows()]
            compared += agrees(read, copy, text, lambda cells: [(cells[0], *(cells[at] for at in columns.values()))])
    assert len(found) >= 25 and compared >= 15
