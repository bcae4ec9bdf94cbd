"""Every line of a file is used or listed, in every reader."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import oldest
from oldest.experience.pensioners import read_pensioners
from oldest.reading import labels
from oldest.reading.ledger import Ledger
from tests.offices import PLAIN, kinds, ledger, lines, saved, set_aside

AWKWARD = [
    "A. Name",
    "1. Staff",
    "#1",
    "*",
    "A",
    "A*",
    "a",
    "T",
    "All other",
    "Source: HR",
    "Note",
    "NA",
    "Total Fitness",
    "sex",
]
names = (
    st.sampled_from(AWKWARD) | st.text("aBé1 .,;*#()[]'-", min_size=1, max_size=12).map(str.strip).filter(bool)
).filter(lambda text: not labels.is_total(text))
footers = st.lists(
    st.sampled_from(
        ["", "Source: the registry, 2003", "* Provisional, and may change", "1. A note.", "# 5 rows", "---", "© 2020"]
    ),
    max_size=5,
)
READERS = {
    "experience": (
        ["age", "sex", "deaths", "central exposure"],
        lambda n: [60 + n, "M", 3 + n, 900],
        {"factors": ["name"]},
    ),
    "people": (["sex", "date of birth", "date of death"], lambda n: ["F", f"{n + 1} March 1915", "1 June 2018"], {}),
    "pensioners": (["sex", "age", "pension"], lambda n: ["F", 70 + n, 1000], {"factors": ["name"]}),
}


@pytest.mark.evidence
@settings(max_examples=120)
@given(
    st.sampled_from(list(READERS)),
    st.lists(names, min_size=1, max_size=4, unique=True),
    footers,
    st.randoms(),
    st.sampled_from(",;\t"),
)
def test_lines_in_the_file_are_those_used_and_those_listed(tmp_path_factory, reader, groups, footer, random, separator):
    headings, cells, keywords = READERS[reader]
    order = random.sample(range(len(headings) + 1), len(headings) + 1)
    rows = [[name, *cells(n)] for name in groups for n in range(3)]
    random.shuffle(rows)
    csv.writer(text := io.StringIO(), delimiter=separator, lineterminator="\n").writerows(
        [row[place] for place in order] for row in [["name", *headings], *rows]
    )
    content = "A title\n\n" + text.getvalue() + "".join(f"{line}\n" for line in footer)
    path = saved(tmp_path_factory.getbasetemp(), content)
    result = {"experience": oldest.read_experience, "people": oldest.read_deaths, "pensioners": read_pensioners}[
        reader
    ](path, **keywords)
    (file,) = ledger(result)["files"]
    assert file["used"] == len(rows)
    assert file["used"] + sum(each["count"] for each in file["set_aside"]) == file["lines"] == content.count("\n")
    if reader == "people":
        assert result["deaths"].sum() == len(rows)
    else:
        assert sorted(result["name"]) == sorted(groups * 3)


def test_a_line_that_a_reader_forgot_is_an_error():
    ledger = Ledger("a.csv", 3)
    ledger.set_aside([1], "Headings")
    with pytest.raises(AssertionError, match="lines 3 were neither used nor set aside"):
        ledger.closed([2])


def experience(folder, groups):
    rows = [[60, name, deaths + 60, 1000] for name, deaths in groups.items()]
    return oldest.read_experience(
        saved(folder, lines([["age", "group", "deaths", "central exposure"], *rows])), factors=["group"]
    )


def test_a_group_is_a_total_by_its_sum_or_by_a_label_that_leaves_no_doubt(tmp_path):
    assert list(experience(tmp_path, {"S": 1, "T": 63, "U": 2})["group"]) == ["S", "U"]
    assert list(experience(tmp_path, {"S": 1, "T": 64, "U": 2})["group"]) == ["S", "T", "U"]
    assert list(experience(tmp_path, {"Total": 1})["group"]) == ["Total"]
    doubtful = experience(tmp_path, {"S": 1, "Total": 70, "U": 2})
    assert (
        list(doubtful["group"]) == ["S", "U"]
        and "has 130 deaths, and the other groups 123" in oldest.warnings_of(doubtful)[0]
    )


def test_the_other_readers_keep_a_ledger_too(tmp_path):
    rates = oldest.read_rates(saved(tmp_path, "Males\nage,q\n90,0.2\n\n91,0.3\nSource: us\n"))
    assert set_aside(rates) == {
        "Title, and notes above the table": 1,
        "Headings": 1,
        "Empty": 1,
        "Notes and comments, with no data": 1,
    }
    counts = oldest.read_population(saved(tmp_path, PLAIN.replace("deaths", "population") + "2000,Total,male,5\n"))
    assert set_aside(counts)["Totals, as their labels say"] == 1


def test_one_stray_byte_garbles_no_other_name(tmp_path):
    content = "age,group,deaths,central exposure\n80,Zoë,1,9\n81,Zoë,1,9\n".encode() + b"82,Zo\xeb,1,9\n"
    rows = oldest.read_experience(saved(tmp_path, content), factors=["group"])
    assert (
        set(rows["group"]) == {"Zoë"} and kinds(rows, "note") == ["damaged_text"] and "line 4" in rows.attrs["warnings"]
    )


def test_running_out_of_memory_gets_a_plain_message(tmp_path, monkeypatch):
    def exhausted(*_, **__):
        raise MemoryError

    monkeypatch.setattr("pandas.read_csv", exhausted)
    for reader in (oldest.read_deaths, oldest.read_population, oldest.read_experience):
        with pytest.raises(oldest.OldestError, match=r"table\.csv: needs more memory"):
            reader(saved(tmp_path, "year,age,sex,deaths,population,exposure\n2000,95,f,1,2,3\n"))


def test_a_whole_scheme_is_known_by_its_sums_and_a_row_with_another_separator_is_no_note(tmp_path):
    rows = [
        [age, *row] for age in (60, 61, 62) for row in (["Staff", age, 900], ["Works", 3, 50], ["Scheme", age + 3, 950])
    ]
    content = lines([["age", "group", "deaths", "central exposure"], *rows])
    assert set(oldest.read_experience(saved(tmp_path, content), factors=["group"])["group"]) == {"Staff", "Works"}
    with pytest.raises(oldest.OldestError, match="line 11"):
        oldest.read_experience(saved(tmp_path, content + "63;Staff;5;900\n"), factors=["group"])
