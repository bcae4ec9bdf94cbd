"""One cube in many offices' arrangements gives the same deaths; and each refusal's remedy works."""

import re

import pandas as pd
import pytest

import oldest
from tests.deaths.test_layouts import workbook, zipped
from tests.offices import (
    AGES,
    DEATHS,
    PLAIN,
    SEXES,
    YEARS,
    kinds,
    ledger,
    lines,
    long_rows,
    saved,
    set_aside,
    squares,
    total,
    wide_rows,
)

ALL = [(sex, year, age) for sex in SEXES for year in YEARS for age in AGES]
GERMAN = {"female": "weiblich", "male": "männlich"}


def worded(single, top):
    return lambda age: top.format(100) if age == "100+" else single.format(age)


def eurostat_age(age):
    return "Y_OPEN" if age == "100+" else f"Y{age}"


def eurostat_tsv(countries=("XA",)):
    rows = [["freq,unit,sex,age,geo\\TIME_PERIOD", "1999 ", *(f"{year} " for year in YEARS)]]
    for geo in countries:
        for sex in SEXES:
            start = f"A,NR,{sex[0].upper()},"
            rows += [
                [f"{start}{age},{geo}", ": ", *(f"{n} p" for n in counts)]
                for age, *counts in wide_rows(sex, eurostat_age)
            ]
            rows += [
                [f"{start}Y100,{geo}", *[": "] * 5],
                [f"{start}TOTAL,{geo}", ": ", *(total(sex, year) for year in YEARS)],
            ]
    return lines(rows, "\t")


def genesis():
    rows = [["GENESIS-Tabelle: 0"], ["Gestorbene (Anzahl)"], ["", "", *YEARS]]
    for sex in SEXES:
        rows += [[GERMAN[sex], *row] for row in wide_rows(sex, worded("{}-Jährige", "{} Jahre und mehr"))]
        rows += [
            [GERMAN[sex], "Alter unbekannt", *"----"],
            [GERMAN[sex], "Insgesamt", *(total(sex, year) for year in YEARS)],
        ]
    return lines(
        [*rows, ["__________"], ['"Eine Anmerkung,\nüber zwei Zeilen."'], ["Stand: 01.01.2023 / 12:00:00"]], ";"
    )


WRAPPED = (
    "Query Parameters:",
    "Single-Year Ages: 90 years; 91 years; 92 years; 93 years; 94 years; 95 years; 96 years; 97 years; 98",
    "years; 99 years; 100+ years",
    "Year/Month: 1990; 1991; 1992; 1993; 1994; 1995; 1996;",
    "1997; 1998; 1999; 2000; 2001; 2002; 2003",
    "2003",
    "Gender: Female; Male",
    "on Jan 1, 2024 5:12:53 PM",
    "1. A caveat, of 2001, 2002, 2003, 95, 96, and",
    "97, 98, 99, 100, 101, 102.",
)


def corners(names, extra=()):
    """As Redatam writes them: each block has its sex beside the row of years."""
    rows = [["Defunciones"], ["", "Sexo", "Edad", "Año"]]
    for sex, name in names.items():
        rows += [["", name, "", *YEARS, "Total"], *(["", "", *row, sum(row[1:])] for row in wide_rows(sex))]
    for name, cell in extra:
        rows += [["", name, "", *YEARS, "Total"], *(["", "", a, *(cell(y, a) for y in YEARS), 0] for a in AGES)]
    return lines(rows)


def by_sex(*headings):
    return lines(
        [["year", "age", *headings]] + [[y, a, *(DEATHS[s, y, a] for s in SEXES)] for y in YEARS for a in AGES]
    )


def numbered(rows, corner=("",), separator=","):
    return lines([[*corner, *rows[0]], *([f'"{n}"', *row] for n, row in enumerate(rows[1:], start=1))], separator)


WIDE = [["sex", "age", *YEARS], *([sex, *row] for sex in SEXES for row in wide_rows(sex))]
LONG = [["year", "age", "sex", "deaths"], *long_rows()]


def wonder():
    rows = [
        [
            "Notes",
            "Year",
            "Year Code",
            "Single-Year Ages",
            "Single-Year Ages Code",
            "Sex",
            "Sex Code",
            "Deaths",
            "Population",
        ]
    ]
    for year in YEARS:
        for age in AGES:
            start = [f"{year} (provisional)", year, f"{age} years", str(age).rstrip("+")]
            rows += [
                ["", *start, sex.title(), sex[0].upper(), DEATHS[sex, year, age], "Not Applicable"] for sex in SEXES
            ]
            rows.append(["Total", *start, "", "", total(None, year, age), 9999])
    return lines([*rows, ["Total", *[""] * 6, total(), 9999], ["---"], *([f'"{line}"'] for line in WRAPPED)], "\t")


def px():
    names = {"age": AGES, "sex": ["women", "men"], "year": YEARS}
    values = "".join(
        f'VALUES("{name}")=' + ",".join(f'"{each}"' for each in axis) + ";\n" for name, axis in names.items()
    )
    data = "\n".join(" ".join(str(DEATHS[sex, year, age]) for sex in SEXES for year in YEARS) for age in AGES)
    head = 'CHARSET="ANSI";\nTITLE="Deaths; by age "\n"and sex";\nSTUB="age";\nSTUB[sv]="ålder";\n'
    return f'{head}HEADING="sex","year";\n{values}DATA=\n{data};\n'


def blocks(label, again=()):
    return [row for sex in SEXES for row in ([label(sex)], *again, *wide_rows(sex))]


LAYOUTS = {
    "Eurostat TSV": eurostat_tsv(),
    "Eurostat TSV, saved as CSV": lines([line.split("\t") for line in eurostat_tsv().splitlines()]),
    "SDMX with codes": lines(
        [
            ["DATAFLOW", "LAST UPDATE", "freq", "unit", "sex", "age", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"],
            *(
                [
                    "ESTAT:X(1.0)",
                    "01/02/24 23:00:00",
                    "A",
                    "NR",
                    s[0].upper(),
                    eurostat_age(a),
                    "XA",
                    y,
                    DEATHS[s, y, a],
                    "p" * (y == 2003),
                ]
                for s, y, a in ALL
            ),
        ]
    ),
    "SDMX with both": lines(
        [
            ["unit: Unit", "sex: Sex", "age: Age class", "geo: Country", "TIME_PERIOD: Time", "OBS_VALUE"],
            *long_rows(
                lambda s, y, a: (
                    "NR:Number",
                    f"{s[0].upper()}:{s.title()}s",
                    f"{eurostat_age(a)}:" + worded("{} years", "Open-ended age class")(a),
                    "XA:Utopia",
                    y,
                )
            ),
        ]
    ),
    "GENESIS": genesis().encode("cp1252"),
    "GENESIS, with its umlauts lost": re.sub("[äü]", "\ufffd", genesis()),
    "GENESIS, with its umlauts garbled": genesis().encode().decode("cp1252"),
    "GENESIS flat": lines(
        [
            [
                "Statistik_Code",
                "Zeit",
                "2_Auspraegung_Code",
                "2_Auspraegung_Label",
                "3_Auspraegung_Code",
                "3_Auspraegung_Label",
                "BEV002__Gestorbene__Anzahl",
            ],
            *long_rows(
                lambda s, y, a: (
                    12613,
                    y,
                    f"GES{GERMAN[s][0].upper()}",
                    GERMAN[s],
                    f"ALT{a}",
                    worded("{}-Jährige", "{} Jahre und mehr")(a),
                )
            ),
        ],
        ";",
    ),
    "WONDER": wonder(),
    "PC-Axis": px(),
    "PxWeb with compound headings": lines(
        [["ålder", *(f"Döda {sex} {year}" for sex in ("kvinnor", "män") for year in YEARS)]]
        + [[f"{age} år", *(DEATHS[sex, year, age] for sex in SEXES for year in YEARS)] for age in AGES]
    ),
    "two rows of headings": lines(
        [
            ["Deaths, by age, 2000-2003"],
            ["", *(cell for year in YEARS for cell in (year, "", ""))],
            ["Age", *["Total", "Women", "Men"] * 4],
        ]
        + [[age, *(total(sex, year, age) for year in YEARS for sex in (None, *SEXES))] for age in AGES]
    ),
    "ages across": lines(
        [["", "Female", *[""] * 10, "Male", *[""] * 10], ["", *AGES * 2]]
        + [[year, *(DEATHS[sex, year, age] for sex in SEXES for age in AGES)] for year in YEARS]
    ),
    "a label on each block's first row": lines(
        [["", "", *YEARS]] + [[sex * (not place), *row] for sex in SEXES for place, row in enumerate(wide_rows(sex))]
    ),
    "a staircase": lines(
        [["", "", *YEARS]] + [row for sex in SEXES for row in ([sex], *(["", *row] for row in wide_rows(sex)))]
    ),
    "a label above each block": lines([["Age", *YEARS], *blocks(str.title)]),
    "one table under another": lines(blocks(lambda sex: f"Table: {sex} deaths", [["Age", *YEARS]])),
    "a year above each block": lines(
        [["Age", "Females", "Males"]]
        + [
            row
            for year in YEARS
            for row in ([year], *([age, *(DEATHS[sex, year, age] for sex in SEXES)] for age in AGES))
        ]
    ),
    "flags in columns of their own": lines(
        [["Sex", "Age", *(cell for year in YEARS for cell in (year, ""))]]
        + [
            [sex, age, *(cell for n in counts for cell in (n, "e"))] for sex in SEXES for age, *counts in wide_rows(sex)
        ],
        ";",
    ),
    "a language that we lack": lines(
        [
            ["Metai", "Amžius", "Lytis", "Mirusieji"],
            *long_rows(lambda s, y, a: (y, worded("{} metai", "{} ir vyresni")(a), s)),
        ]
        + [[year, "Iš viso", sex, total(sex, year)] for sex in SEXES for year in YEARS]
    ),
    "codes with their texts": lines(
        [
            ["år", "alder", "kjønn", "døde"],
            *long_rows(
                lambda s, y, a: (
                    y,
                    worded("0{0} {0} år", "100+ {} år eller eldre")(a),
                    {"male": "1 Menn", "female": "2 Kvinner"}[s],
                )
            ),
        ]
    ),
    "over 99, after 99": PLAIN.replace("100+", "over 99"),
    "ages as in a life table": re.sub(r",(9\d),(?=[fm])", lambda age: f",{age[1]}-{int(age[1]) + 1},", PLAIN),
    "codes and dates below": PLAIN + "\nTable reference:\nVSD003AA\n2024-03-12\n2003,provisional\n20200219 08:00\n",
    "Eurostat's workbook": workbook(
        {
            sex: [
                ["Sex", sex],
                ["TIME", *(cell for year in YEARS for cell in (year, None))],
                ["AGE (Labels)"],
                *([age, *(cell for n in counts for cell in (n, "p"))] for age, *counts in wide_rows(sex)),
            ]
            for sex in SEXES
        }
    ),
    "thousands, in its totals too": lines(
        [
            ["year", "age", "sex", "deaths"],
            *([*row[:3], f"{row[3]:,}"] for row in long_rows()),
            [2000, "Total", "male", f"{total('male', 2000):,}"],
        ]
    ),
    "no headings": lines(long_rows()),
    "deaths beside rates": lines(
        [["REF_DATE", "Sex", "Age group", "UOM", "VALUE"], *long_rows(lambda s, y, a: (y, s, a, "Number"))]
        + [[y, s, a, "Rate per 1,000", 250.5] for s, y, a in ALL]
    ),
    "regions with their total": lines(
        [["region", "year", "age", "sex", "deaths"], *long_rows(lambda s, y, a: ("Total", y, a, s))]
        + [[region, y, a, s, 1] for region in ("North", "South") for s, y, a in ALL]
    ),
    "a column that pools years": lines(
        [["sex", "age", *YEARS, "2000-2003", "Total"]]
        + [[sex, *row, *[sum(row[1:])] * 2] for sex in SEXES for row in wide_rows(sex)]
    ),
    "a sheet a year": workbook(
        {
            str(year): [["Age", "Men", "Women"]]
            + [[age, *(DEATHS[sex, year, age] for sex in SEXES[::-1])] for age in AGES]
            for year in YEARS
        }
    ),
    "sheets of deaths among others": workbook(
        {
            f"{sex} {what}": [
                ["age", *YEARS],
                *([age, *(n * times for n in counts)] for age, *counts in wide_rows(sex)),
            ]
            for sex in SEXES
            for what, times in (("pops", 4), ("deaths", 1))
        }
    ),
    "WONDER, saved as CSV": wonder().replace("\t", ","),
    "Redatam": corners(
        {"male": "Masculino", "female": "Femenino"},
        [("Indeterminado", lambda y, a: "-"), ("Total", lambda y, a: total(None, y, a))],
    ),
    "a sex in the corner": lines([row for sex in SEXES for row in ([sex.title(), *YEARS], *wide_rows(sex))]),
    **{
        f"the sex within {headings[0]}": by_sex(*headings)
        for headings in (
            ("DeathFemale", "DeathMale"),
            ("femaledeaths", "maledeaths"),
            ("Deaths.F", "Deaths.M"),
            ("Deaths (women)", "Deaths (men)"),
        )
    },
    **{
        f"years as {form}": lines([["sex", "age", *map(form.format, YEARS)], *WIDE[1:]])
        for form in ("{}-01-01", "31/12/{}", "X{}.01.01", "{}-01-01 00:00:00")
    },
    "R's row numbers": numbered(WIDE),
    "R's row numbers, read and written again": numbered(WIDE, ["X"]),
    "R's write.table": numbered(LONG, [], " "),
    "an extra column of bands": lines(
        [["age group", *LONG[0]]]
        + [["100+" if a == "100+" else "90-94" if a < 95 else "95-99", y, a, *rest] for y, a, *rest in LONG[1:]]
    ),
    "an extra column of years": lines([["registration year", *LONG[0]], *([row[0] + 1, *row] for row in LONG[1:])]),
    "unknown ages in other words": PLAIN + "2001,No especificado,male,0\n2001,Idade ignorada,female,0\n",
    "a population named in the title": "Population: Utopia\n" + by_sex("female", "male"),
    "a zip with its metadata": zipped({"1310.csv": PLAIN, "1310_MetaData.csv": "a,b"}),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_same_deaths_with_no_hint(tmp_path, name):
    triangles = oldest.read_deaths(saved(tmp_path, LAYOUTS[name]))
    assert squares(triangles) == DEATHS and not kinds(triangles)
    assert (triangles["modelled"].sel(age=slice(100, 105)) == 1).all() and (
        triangles["modelled"].sel(age=99) == 0
    ).all()


def test_the_ledger_shows_each_guess_and_line(tmp_path):
    (file,) = ledger(oldest.read_deaths(saved(tmp_path, genesis())))["files"]
    assert (file["lines"], file["used"]) == (33, 24)
    assert [each["lines"] for each in file["set_aside"]] == ["1-2", "3", "30-33", "16, 29"]
    assert file["read_as"][0] == "Read sex from 'column 1'; age from 'column 2'; year from the headings."


def with_regions(names, counts):
    return lines(
        [["region", "year", "age", "sex", "deaths"]]
        + [[name, y, a, s, n] for s, y, a in ALL for name, n in zip(names, counts(DEATHS[s, y, a]), strict=True)]
    )


POOLED = lines(
    [["PopName", "Year", "Age", "Female", "Male"]]
    + [
        [code, year, age, *(DEATHS[sex, year, age] * times for sex in SEXES)]
        for code, times in (("AAA", 1), ("BBB", 2))
        for year in YEARS
        for age in AGES
    ],
    " ",
)


def test_parts_are_added_up_but_not_their_own_sum(tmp_path):
    path = saved(tmp_path, with_regions(["North", "Utopia", "South"], lambda n: (n - 7, n, 7)))
    with pytest.raises(oldest.OldestError, match=r"add_up: \[region\]"):
        oldest.read_deaths(path)
    triangles = oldest.read_deaths(path, add_up=["region"])
    assert squares(triangles) == DEATHS
    assert set_aside(triangles)["region 'Utopia' is the sum of others, which were added"] == len(DEATHS)


def test_one_of_hmds_bulk_zips_by_its_countrys_code(tmp_path):
    by_country = zipped(
        {f"deaths/Deaths_1x1/{code}.Deaths_1x1.txt": text for code, text in (("AAA", PLAIN), ("BAAA", "x"))}
    )
    for content, hint in (
        (by_country, {"member": "AAA"}),
        (by_country, {"rows": {"PopName": "AAA"}}),
        (zipped({"Deaths_1x1/Deaths_1x1.txt": POOLED}), {"rows": {"PopName": "AAA"}}),
    ):
        assert squares(oldest.read_deaths(saved(tmp_path, content), **hint)) == DEATHS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            lines(
                [
                    ["year", "age", "sex", "deaths"],
                    *([y, a, "Both sexes", total(None, y, a)] for y in YEARS for a in AGES),
                ]
            ),
            "no row for one sex",
        ),
        (re.sub(r"200(\d),", lambda year: f"200{year[1]}/200{int(year[1]) + 1},", PLAIN), "as from July to June"),
        ("Deaths (Annual-Jun)\n" + LAYOUTS["ages across"], "not for calendar years"),
        ("Deaths per 100,000\n" + LAYOUTS["ages across"], "holds rates"),
        (
            px().replace(f" {DEATHS['male', 2003, '100+']};", ";"),
            "has 87 figures, where its STUB, HEADING and VALUES call for 88",
        ),
    ],
)
def test_a_table_that_cannot_serve_is_refused_for_its_true_reason(tmp_path, content, cause):
    with pytest.raises(oldest.OldestError, match=cause):
        oldest.read_deaths(saved(tmp_path, content))


def test_a_sex_left_empty_by_mistake_is_not_filled_in(tmp_path):
    triangles = oldest.read_deaths(
        saved(
            tmp_path,
            lines(
                [
                    ["sex", "year", "age", "deaths"],
                    *long_rows(lambda s, y, a: ("" if (y, a) == (2001, 96) else s, y, a)),
                ]
            ),
        )
    )
    assert triangles["deaths"].sel(year=2001).isnull().all()


@pytest.mark.parametrize(
    ("headings", "side"),
    [
        ([*"ghijk"], lambda year, age, upper: age + upper),
        ([*"ghijk"], lambda year, age, upper: year - age - upper),
        (["year", "sex", "age", "which", "deaths"], lambda year, age, upper: "Upper" if upper else "lower"),
    ],
    ids=["two ages", "year of birth", "lower and upper"],
)
def test_triangles_are_found_from_their_values(tmp_path, headings, side):
    rows = [[y, s, a, side(y, a, upper), DEATHS[s, y, a] + upper] for s, y, a in ALL if a != "100+" for upper in (0, 1)]
    cell = oldest.read_deaths(saved(tmp_path, lines([headings, *rows])))["deaths"].sel(sex="male", year=2001, age=96)
    assert cell.to_numpy().tolist() == [DEATHS["male", 2001, 96], DEATHS["male", 2001, 96] + 1]


def test_a_year_whose_heading_is_lost_is_not_dropped_in_silence(tmp_path):
    content = LAYOUTS["a label on each block's first row"].replace(",,2000,", ",,,", 1)
    assert kinds(oldest.read_deaths(saved(tmp_path, content))) == ["column_not_used"]


def test_a_subtotal_among_the_parts_is_not_added_and_a_part_that_stops_is_pointed_out(tmp_path):
    content = with_regions(
        ["A", "B", "A and B", "C"], lambda n: (n - 9 - n % 5 - n % 7, 2 + n % 5, n - 7 - n % 7, 7 + n % 7)
    )
    triangles = oldest.read_deaths(saved(tmp_path, content), add_up=["region"])
    assert squares(triangles) == DEATHS and not kinds(triangles)
    assert kinds(oldest.read_deaths(saved(tmp_path, re.sub(r"(?m)^C,2003.*\n", "", content)), add_up=["region"])) == [
        "area_changes"
    ]


def test_a_title_may_say_what_the_ages_or_the_figures_are(tmp_path):
    assert (
        oldest.read_deaths(saved(tmp_path, f"Deaths by age at the end of the year\n{PLAIN}")).attrs["age_basis"]
        == "end_of_year"
    )
    doubtful = oldest.read_deaths(saved(tmp_path, LAYOUTS["SDMX with codes"].replace("ESTAT:X", "ESTAT:DEMO_PJAN")))
    assert kinds(doubtful) == ["other_statistic"] and "may hold a population" in doubtful.attrs["warnings"]


@pytest.mark.parametrize(
    "written",
    [lambda n: f"{n:.18e}", lambda n: f"{n:.3E}", lambda n: "".join(chr(ord(sign) + 0xFEE0) for sign in f"{n:,}")],
    ids=["as NumPy saves them", "as a spreadsheet's exponents", "in full-width figures"],
)
def test_every_number_written_alike(tmp_path, written):
    rows = [[written(cell) if isinstance(cell, int) else cell for cell in row] for row in long_rows()]
    found = oldest.read_deaths(saved(tmp_path, lines([["year", "age", "sex", "deaths"], *rows])))
    assert squares(found) == DEATHS and not kinds(found)


def test_totals_at_the_top_are_not_taken_for_headings_when_the_figures_come_first(tmp_path):
    rows = [[total(sex, 2000), 2000, "TOTAL", sex] for sex in SEXES]
    rows += [[count, year, age, sex] for (sex, year, age), count in DEATHS.items()]
    path = saved(tmp_path, lines([["OBS_VALUE", "TIME_PERIOD", "age", "sex"], *rows]))
    assert squares(oldest.read_deaths(path)) == DEATHS


def band(age):
    return age if age == "100+" else f"{age // 5 * 5}-{age // 5 * 5 + 4}"


def test_single_ages_under_any_heading_beside_bands_and_their_totals(tmp_path):
    rows = long_rows(lambda sex, year, age: (year, sex, band(age), age))
    rows += [
        [year, sex, band(first), "Total", sum(total(sex, year, first + n) for n in range(5))]
        for sex, year, first in ALL
        if first in (90, 95)
    ]
    found = oldest.read_deaths(saved(tmp_path, lines([["year", "sex", "age group", "single year", "deaths"], *rows])))
    assert squares(found) == DEATHS and not kinds(found) and set_aside(found)["Totals of groups of ages"] == 16


def test_rows_of_years_and_sexes_as_pandas_writes_them(tmp_path):
    table = pd.Series(DEATHS).rename_axis(["sex", "year", "age"]).unstack(["year", "sex"])
    assert squares(oldest.read_deaths(saved(tmp_path, table.to_csv()))) == DEATHS


def blocks(last_title):
    both = [[age, *(total(None, year, age) for year in YEARS)] for age in AGES]
    tables = {f"Table {n}: Deaths, {sex}s": wide_rows(sex) for n, sex in enumerate(SEXES)}
    tables |= {"Table 2: Deaths, sex not stated": [[age, 0, 0, 0, 0] for age in AGES], last_title: both}
    return "".join(f"{title}\n" + lines([["age", *YEARS], *rows]) for title, rows in tables.items())


def test_blocks_under_titles_for_unknown_sex_and_the_total(tmp_path):
    found = oldest.read_deaths(saved(tmp_path, blocks("Both sexes")))
    assert squares(found) == DEATHS and not kinds(found)
    assert "unknown_sex" in kinds(oldest.read_deaths(saved(tmp_path, blocks("Table 3: Everyone"))))


@pytest.mark.parametrize("form", ["Year ending June {}", "Year ended 31 March {}", "FY{}"])
def test_headings_that_are_not_of_calendar_years(tmp_path, form):
    content = lines([["age", *map(form.format, YEARS)], *wide_rows("male")])
    with pytest.raises(oldest.OldestError, match="is not for calendar years"):
        oldest.read_deaths(saved(tmp_path, content), sex="male")


def test_years_across_that_may_be_of_birth(tmp_path):
    content = "Male deaths by year of birth\n" + lines([["age", *YEARS], *wide_rows("male")])
    assert kinds(oldest.read_deaths(saved(tmp_path, content))) == ["years_of_birth"]


def test_an_empty_age_beside_its_band_is_a_fault_and_no_subtotal(tmp_path):
    rows = [*long_rows(lambda sex, year, age: (year, sex, band(age), age)), [2001, "male", "95-99", "", 80]]
    with pytest.raises(oldest.OldestError, match=r"line 90: age '' is empty"):
        path = saved(tmp_path, lines([["year", "sex", "age group", "age", "deaths"], *rows]))
        oldest.assemble_cohorts(oldest.read_deaths(path))
