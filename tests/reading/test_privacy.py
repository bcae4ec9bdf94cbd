"""A marker in any cell of a list of people reaches no error, warning, ledger or log."""

import itertools

import pytest

import oldest
from tests.offices import lines, saved

PEOPLE = range(24)
CELLS = {
    "id": lambda n: 771_300 + n,
    "name": lambda n: f"Zulu{chr(97 + n)}",
    "sex": lambda n: "FM"[n % 2],
    "date of birth": lambda n: f"1921-03-{n + 2:02}",
    "date of entry": lambda n: f"2011-04-{n + 2:02}",
    "date of death": lambda n: f"2018-05-{n + 2:02}",
    "year": lambda n: 2018,
    "age": lambda n: 95 + n % 3 // 2,
    "pension": lambda n: 4_417_000 + n,
    "sector": lambda n: ["Staff", "Works"][n % 3 > 0],
    "status": lambda n: ["deferred", "pensioner"][n % 2],
    "retirement age": lambda n: 65,
    "entry age": lambda n: f"60.7713{n}",
    "exit age": lambda n: f"70.7713{n}",
    "event": lambda n: n % 2,
    "count": lambda n: 1,
    "vardas": lambda n: f"Zulu{chr(97 + n)}",
    "gime": lambda n: f"1921-03-{n + 2:02}",
    "mire": lambda n: f"2018-05-{n + 2:02}",
}
MEMBERS = ["id", "name", "sex", "date of birth", "date of entry", "date of death", "pension", "sector"]
LISTS = {
    "deaths": (oldest.read_deaths, ["id", "name", "sex", "date of birth", "date of death"], {}),
    "deaths by age": (oldest.read_deaths, ["name", "year", "sex", "age"], {}),
    "deaths with another figure": (oldest.read_deaths, ["vardas", "year", "sex", "age", "pension"], {}),
    "deaths with a count of one": (oldest.read_deaths, ["vardas", "year", "sex", "age", "count"], {}),
    "deaths in other words": (oldest.read_deaths, ["vardas", "sex", "gime", "mire"], {}),
    "members": (oldest.read_experience, MEMBERS, {"factors": ["sector"]}),
    "members in force": (oldest.read_pensioners, MEMBERS, {"factors": ["sector"], "in_force_on": "2015-12-31"}),
    "pensioners": (oldest.read_pensioners, ["name", "sex", "age", "pension"], {}),
    "pensioners by status": (
        oldest.read_pensioners,
        ["name", "sex", "date of birth", "status", "retirement age", "pension"],
        {"in_force_on": "1980-12-31"},
    ),
    "members by age": (oldest.read_experience, ["name", "sex", "entry age", "exit age", "event"], {}),
    "members taken for deaths": (oldest.read_deaths, ["name", "sex", "age", "pension"], {}),
    "members taken for a population": (oldest.read_population, ["name", "year", "sex", "age", "pension"], {}),
    "names as a factor": (oldest.read_experience, [*MEMBERS, "vardas"], {"factors": ["vardas"]}),
}
MARKERS = {"Qzx": "Qzx", "19377-03-14": "19377", "Qzx,Qzy": "Qz", "-86421.5": "86421"}
SECRETS = ("Zulu", "7713", "1921-", "2011-", "2018-05", "44170", "4,417,0")


def shown(reader, path, **layout):
    try:
        result = reader(path, **layout)
    except oldest.OldestError as error:
        return str(error)
    return f"{result.attrs} {list(result['sector']) if 'sector' in result else ''}"


def assert_hidden(tmp_path, name, markers, places, *, headed=True):
    reader, headings, layout = LISTS[name]
    if not headed:
        layout = layout | {"columns": {text: place for place, text in enumerate(headings, start=1)}}
    for (marker, trace), rows, column in itertools.product(markers, places, headings):
        if column == "sector" and len(rows) > 1:
            continue  # a label that several share is a group's
        cells = [[marker if n in rows and text == column else CELLS[text](n) for text in headings] for n in PEOPLE]
        path = saved(tmp_path, lines([headings] * headed + cells).replace('"', ""))
        said = shown(reader, path, **layout).replace(str(tmp_path), "")
        said = said.replace(oldest.files.sha256(path), "")
        assert not any(secret in said for secret in (trace, *SECRETS)), (column, rows, said)


@pytest.mark.parametrize("name", LISTS)
def test_a_marker_in_each_column(tmp_path, name):
    assert_hidden(tmp_path, name, list(MARKERS.items())[:2], [(7,)])


@pytest.mark.evidence
@pytest.mark.parametrize("headed", [True, False])
@pytest.mark.parametrize("name", LISTS)
def test_each_marker_in_the_first_the_last_and_many_rows(tmp_path, name, headed):
    assert_hidden(tmp_path, name, MARKERS.items(), [(0,), (23,), range(3, 12)], headed=headed)


def test_a_group_of_one_is_shown_by_its_line(tmp_path):
    rows = [[CELLS[text](n) if (n, text) != (5, "sector") else "Chairman" for text in MEMBERS] for n in PEOPLE]
    found = oldest.read_experience(saved(tmp_path, lines([MEMBERS, *rows])), factors=["sector"])
    assert set(found["sector"]) == {"Staff", "Works", "(line 7)"} and found["deaths"].sum() == len(PEOPLE)


RECORDS = [[CELLS[text](n) for text in LISTS["deaths"][1]] for n in PEOPLE]


@pytest.mark.parametrize(
    "rows",
    [
        [[*"abcde"], *RECORDS],
        list(zip(LISTS["deaths"][1], *RECORDS, strict=True)),
        [["who", "sex", 2017, 2018, 2019], *([CELLS["name"](n), "F", *[CELLS["pension"](n)] * 3] for n in PEOPLE)],
    ],
    ids=["under a heading that means deaths", "a column for each person", "with years across"],
)
def test_people_in_the_shape_of_a_table(tmp_path, rows):
    said = shown(oldest.read_deaths, saved(tmp_path, lines(rows))).replace(str(tmp_path), "")
    assert said.startswith("/table.csv") and not any(secret in said for secret in SECRETS), said
