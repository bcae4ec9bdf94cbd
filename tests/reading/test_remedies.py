"""Every remedy that an error offers gives the right deaths, and says so truly."""

import re

import pandas as pd
import pytest

import oldest
from tests.deaths.test_layouts import workbook, zipped
from tests.offices import AGES, DEATHS, PLAIN, SEXES, YEARS, lines, long_rows, remedies_of, saved, squares, wide_rows
from tests.reading.test_cubes import POOLED, WIDE, eurostat_tsv, with_regions
from tests.support import shared

OLD = sum(count for (_, _, age), count in DEATHS.items() if age not in range(95))
CODED = PLAIN.replace("female", "2").replace("male", "1")
MALES = {cell: count for cell, count in DEATHS.items() if cell[0] == "male"}


def by_letters(letters):
    rows = ([year, age, *(DEATHS[sex, year, age] for sex in SEXES)] for year in YEARS for age in AGES)
    return lines([["year", "age", *letters], *rows])


# The cause, the file, and how many times the deaths each remedy in turn must give.
REFUSED = {
    "2 values of 'geo' for the same year, age and sex: 'XA', 'XB'": (eurostat_tsv(("XA", "XB")), [1, 1]),
    "2 values of 'region'": (with_regions(["North: N", "South"], lambda n: (n, 2 * n)), [1, 2, 3]),
    "2 values of 'PopName'": (POOLED, [1, 2]),
    "2 values of 'kas'": (with_regions(["a", "b"], lambda n: (n, round(30 / n, 4))).replace("region", "kas"), [1]),
    "is not female or male": (CODED, [1]),
    "does not say which sex it is for": (CODED.replace("sex", "who"), [1]),
    "two columns, 'deaths' and 'count'": (
        lines([["year", "age", "sex", "deaths", "count"], *([*row, 1] for row in long_rows())]),
        [1],
    ),
    "no column that is plainly its deaths": (
        lines([[*"ghijk"], *([*row[:3], 5000 + n, row[3]] for n, row in enumerate(long_rows()))]),
        [1],
    ),
    "could start at 100 or a year later": (PLAIN.replace("100+", "over 100"), [1]),
    "age 'Centenarians' is not an age": (PLAIN.replace("100+", "Centenarians"), [1]),
    "age 'Mean age' is not an age": (lines([*WIDE, *([sex, "Mean age", *[93.5] * 4] for sex in SEXES)]), [1]),
    "could have a decimal mark": (re.sub(r";(\d)(\d\d[1-9])\n", r";\1.\2\n", PLAIN.replace(",", ";")), [1]),
    "sex 'H' is not female or male": (PLAIN.replace("female", "M").replace("male", "H"), [1]),
    "columns 'M', 'H', which may be the sexes": (by_letters("MH"), [1]),
    "holds 2 files": (zipped({"a.csv": "x", "b.csv": CODED}), [1]),
    "and so has": (
        workbook({f"{sex} {place}": [["age", *YEARS], *wide_rows(sex)] for place in "AB" for sex in SEXES}),
        [1, 1],
    ),
    "sheet 'A': does not say which sex": (
        workbook({name: [["age", *YEARS], *wide_rows(sex)] for name, sex in zip("AB", SEXES[::-1], strict=True)}),
        [1],
    ),
}


def refusal(source, **layout):
    with pytest.raises(oldest.OldestError) as error:
        oldest.assemble_cohorts(oldest.read_deaths(source, **layout))
    return str(error.value)


@pytest.mark.parametrize("cause", REFUSED)
def test_each_remedy_gives_the_right_deaths(tmp_path, cause):
    content, multiples = REFUSED[cause]
    said = refusal(saved(tmp_path, content))
    assert cause in said and len(remedies_of(said)) == len(multiples), said
    for (entry, gives), times in zip(remedies_of(said), multiples, strict=True):
        assert squares(oldest.read_deaths(entry)) == {cell: times * count for cell, count in DEATHS.items()}
        assert gives == f"4 years, both sexes, {times * OLD:,} deaths at 95+"


@pytest.fixture(scope="module")
def rows(demo_triangles):
    """With the women outliving the men, as the small table's do not."""
    deaths = demo_triangles["deaths"].sel(year=slice(2005, None), age=slice(86, 112)).sum("triangle")
    return deaths.to_series().astype(int).reset_index().replace({"female": "Moterys", "male": "Vyrai"})


def in_blocks(rows):
    wide = rows.pivot(index=["sex", "age"], columns="year", values="deaths")
    return "".join(f"{sex}\n" + wide.loc[sex].to_csv() for sex in ("Vyrai", "Moterys"))


@pytest.mark.parametrize(
    "written",
    [
        lambda rows: rows.rename(columns={"sex": "lytis"}).to_csv(index=False),
        lambda rows: rows.pivot(index=["year", "age"], columns="sex", values="deaths").to_csv(),
        in_blocks,
    ],
    ids=["a column", "headings", "blocks"],
)
def test_a_file_with_both_sexes_is_never_offered_as_one(tmp_path, rows, written):
    ((entry, _),) = remedies_of(refusal(saved(tmp_path, written(rows))))
    found = oldest.read_deaths(entry)["deaths"].sum(["year", "age", "triangle"])
    assert found.to_numpy() == pytest.approx(rows.groupby("sex")["deaths"].sum().to_numpy())


def test_what_only_the_user_knows_is_asked(tmp_path):
    said = refusal(saved(tmp_path, lines([["age", *YEARS], *wide_rows("male")])))
    assert [entry["sex"] for entry, _ in remedies_of(said)] == list(SEXES)
    assert squares(oldest.read_deaths(remedies_of(said)[1][0])) == MALES
    one_year = lines([["age", "sex", "deaths"], *([age, sex, DEATHS[sex, 2000, age]] for sex in SEXES for age in AGES)])
    assert [entry["year"] for entry, _ in remedies_of(refusal(saved(tmp_path, one_year)))] == ["YYYY"]


def test_a_remedy_for_some_years_is_tried_too(tmp_path):
    said = refusal(saved(tmp_path, PLAIN + "2001,Nezinomas,male,30\n2002,Nezinomas,male,30\n"))
    ((entry, gives),) = remedies_of(said)
    assert entry["labels"] == {"age": {"Nezinomas": "unknown"}} and gives.startswith("4 years")


def test_where_nothing_works_the_first_rows_are_shown(tmp_path):
    said = refusal(
        saved(tmp_path, lines([["age", "sex", *(f"FY{n}" for n in range(4))], *([a, s, *r] for s, a, *r in WIDE[1:])]))
    )
    assert not remedies_of(said) and "line 2: age = 90, sex = female, 'FY0' = 2900" in said
    assert "docs/reference/deaths-files.md#the-plain-layout" in said


def test_a_frame_is_offered_keywords():
    frame = pd.DataFrame(long_rows(), columns=["year", "age", "sex", "deaths"]).replace({"female": 2, "male": 1})
    assert "Give `sex_codes={'1': 'male', '2': 'female'}`. That gives 4 years" in refusal(frame)


def test_the_other_readers_try_theirs(tmp_path):
    with pytest.raises(oldest.OldestError) as error:
        oldest.read_population(saved(tmp_path, CODED.replace("deaths", "population")))
    ((entry, gives),) = remedies_of(error.value)
    assert entry["sex_codes"] == {"1": "male", "2": "female"} and gives == "4 years, both sexes"


@pytest.mark.parametrize("name", ["dates_as_year_headings.csv", "eurostat_bulk.tsv", "insee_two_ages.csv"])
def test_each_remedy_for_a_shared_sample(name):
    remedies = remedies_of(refusal(shared(f"inputs/deaths/{name}")))
    assert remedies
    for entry, gives in remedies:
        deaths = oldest.read_deaths(entry)["deaths"].sel(age=slice(95, None)).sum().item()
        assert deaths == pytest.approx(30_249 if "sex" in entry else 155_050) and f"{deaths:,.0f}" in gives


def test_an_age_that_is_not_given_is_never_offered_as_the_open_group(tmp_path, rows):
    named = rows.replace({"Moterys": "female", "Vyrai": "male"})
    unknown = named.query("age == 90").assign(age="NA")
    said = refusal(saved(tmp_path, pd.concat([named, unknown]).to_csv(index=False)))
    assert [entry["labels"] for entry, _ in remedies_of(said)] == [{"age": {"NA": "unknown"}}]


def test_either_of_two_columns_of_years_may_be_that_of_death(tmp_path):
    late = ([year, year + 1, age, sex, count] for (sex, year, age), count in DEATHS.items() if year < 2003)
    content = lines([["occurred", "entered", "age", "sex", "deaths"], *late])
    assert {entry["columns"]["year"] for entry, _ in remedies_of(refusal(saved(tmp_path, content)))} == {1, 2}


def test_a_trial_that_leaves_no_rows_is_no_remedy(tmp_path):
    said = refusal(saved(tmp_path, PLAIN.replace("year,age,sex", "year,sex,age", 1)))
    assert "is not an age" in said and not remedies_of(said)


def test_a_trial_for_a_year_far_from_all_others_is_no_remedy(tmp_path):
    rows = [["2050"] if row[:3] == [2000, 97, "female"] else row for row in long_rows()]
    said = refusal(saved(tmp_path, lines([["year", "age", "sex", "deaths"], *rows])))
    assert "no female deaths at age 97 in 2000" in said and not remedies_of(said)
