"""The made-up files that were once misread, each against the right answer that came with it."""

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import oldest
from oldest import OldestError
from oldest.reading.containers import unpack
from oldest.reading.workbooks import sheets_of
from oldest.settings.data_file import DataFile
from oldest.tables.interest import read_interest
from tests.offices import kinds, ledger, remedies_of, set_aside
from tests.support import shared

BOTH = {"female": 0.007918, "male": 0.011136}
CPM = {"soa": {"female": 2791, "male": 2790}}


def sample(name):
    return str(shared(f"inputs/{name}"))


def q65(file, **keys):
    return oldest.read_rates({"file": file, **keys})["q"].sel(age=65).to_series().to_dict()


def offered(read, name, match):
    with pytest.raises(OldestError, match=match) as refusal:
        read(sample(name))
    return [entry for entry, _ in remedies_of(refusal.value)]


@pytest.mark.parametrize(
    ("name", "keys", "right"),
    [
        ("wrong_sex.csv", {}, BOTH | {"female": 0.007379}),
        ("two_blocks.xlsx", {}, BOTH),
        ("two_blocks.xlsx", {"columns": {"age": 1, "male": 3, "female": 10}}, BOTH),
        ("spare_column.csv", {"columns": {"age": 1, "male": 2, "female": 3}}, BOTH),
        ("gaps_elsewhere.csv", {"sex": "male", "rows": {"year": 2020}}, {"male": BOTH["male"]}),
        ("period_headings.csv", {"columns": {"age": 1, "q": "2010/12"}}, {"male": BOTH["male"]}),
    ],
)
def test_rates(name, keys, right):
    assert q65({"path": sample(f"rates/{name}"), **keys}) == right


def test_two_tables_are_asked_about_and_each_remedy_gives_one_whole():
    entries = offered(oldest.read_rates, "rates/other_table.csv", "more than one table")
    assert list(map(q65, entries)) == [{"female": 0.006839, "male": 0.00953}, BOTH]
    first, second = offered(oldest.read_rates, "rates/wrong_ages.csv", "more than one table")
    assert q65(first) == BOTH and oldest.read_rates({"file": second})["q"].sel(sex="male", age=0) == 0.000316


def test_a_gap_stops_only_its_own_year(tmp_path):
    assert q65({"male": sample("rates/gaps_elsewhere.csv")}, table_year=2020) == {"male": BOTH["male"]}
    (tmp_path / "t.csv").write_text("age,male\n60,0.01\n61,-\n62,0.012\n")
    with pytest.raises(OldestError, match=r"line 3: .* is missing\n.*not 0"):
        oldest.read_rates(tmp_path / "t.csv")


def test_an_open_group():
    table = oldest.read_rates(sample("rates/open_group.csv"))
    assert table["age"].values.tolist() == list(range(60, 100)) and kinds(table, "note") == ["open_group"]


def test_tables_and_scales_that_stop_short_or_have_an_odd_rate():
    short, odd = (oldest.read_rates(sample(f"rates/{name}.csv")) for name in ("cut_short", "one_at_72"))
    assert any("89" in each and each.level == "serious" for each in oldest.warnings_of(oldest.value_table(short, 0.04)))
    assert any("72" in each and each.level == "serious" for each in oldest.warnings_of(oldest.make_basis(odd)))
    scale = oldest.read_scale(sample("rates/scale_stops_at_80.csv"))
    values = oldest.value_table(oldest.read_rates(CPM | {"table_year": 2014}), 0.04, scale)
    assert any("80" in each for each in oldest.warnings_of(values))


def test_a_files_own_year_the_soas_scale_and_sexes_across():
    assert oldest.read_rates(sample("rates/own_year.csv")).attrs["table_year"] == 2015
    scale = oldest.read_scale(sample("rates/soa_scale_by_year.csv"))
    assert scale["improvement"].sel(sex="male", age=60, year=2012) == 0.008 and not kinds(scale)
    rows = oldest.read_experience(sample("rates/sexes_across.csv"), exposure="central")
    assert rows.groupby("sex")["deaths"].sum().tolist() == [6217, 7003]


@pytest.mark.parametrize(
    ("name", "keys", "term", "rate"),
    [
        ("percent_heading.csv", {"columns": {"rate": 2}}, 1, 0.03),
        ("curve_percent_cells.xlsx", {}, 1, 0.03),
        ("curve_low_percent.csv", {}, 1, 0.0005),
        ("curve_in_months.csv", {}, 5, 0.036),
        ("curve_continuous.csv", {}, 10, np.expm1(0.04)),
        ("curve_across.xlsx", {"rows": {"date": "2024-03-27"}, "compounding": "yearly"}, 1, 0.033033),
    ],
)
def test_curves(name, keys, term, rate):
    curve = read_interest({"path": sample(f"rates/{name}"), **keys})
    assert curve.discount(term) == pytest.approx((1 + rate) ** -term, rel=1e-12)


def test_curves_that_are_asked_about():
    (entry,) = offered(read_interest, "rates/curve_fractions_under_percent.csv", "unit in doubt")
    assert read_interest(entry).rates[0] == 0.03
    entry = offered(read_interest, "rates/forward_sheet.xlsx", "forward rates")[0]
    assert read_interest(entry).discount(30) == pytest.approx(1 / (1.03 * 1.04**9 * 1.045**20))
    entries = offered(read_interest, "rates/curve_across.xlsx", r"3 dates(.|\n)*compounded")
    assert [(each["rows"]["date"], each["compounding"]) for each in entries[:2]] == [
        ("2024-03-28", "continuous"),
        ("2024-03-28", "yearly"),
    ]


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("blank_pension", {"in_force_on": "2019-12-31"}, "blank pension"),
        ("monthly", {}, "monthly"),
        ("average_row", {}, "average"),
        ("own_benefits", {}, "'gmp' is not used"),
        ("end_dates", {}, "pension end date"),
        ("child_dependant", {}, "child"),
        ("backdated_kind", {"in_force_on": "2022-12-31"}, "deferred"),
    ],
)
def test_a_list_that_is_told_of(name, keys, words):
    values = oldest.value_pensions(
        oldest.read_rates(CPM), oldest.read_pensioners(sample(f"lists/{name}.csv"), **keys), 0.04, retirement_age=65
    )
    assert any(words in each and each.level == "serious" for each in oldest.warnings_of(values))


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("two_dates", "2 dates"),
        ("currencies", "3 currencies"),
        ("unquoted_commas", "comma"),
        ("no_headings", "headings"),
    ],
)
def test_a_list_that_is_refused(name, cause):
    with pytest.raises(OldestError, match=cause) as refusal:
        oldest.read_pensioners(sample(f"lists/{name}.csv"))
    assert "Zz" not in str(refusal.value) and "Ann" not in str(refusal.value)


def test_lists_that_are_read(first_term_only):
    deferred = oldest.read_pensioners(sample("lists/titled_deferred.csv"))
    values = oldest.value_pensions(oldest.read_rates(CPM), deferred, 0.04, retirement_age=65)
    assert values["liability"] == pytest.approx(17_083, abs=1)
    monthly = oldest.read_pensioners(sample("lists/monthly.csv"), pension_period="month")
    assert monthly["pension"].tolist() == [12_000, 8004] and not kinds(monthly)
    assert oldest.read_pensioners(sample("lists/average_row.csv"))["pension"].sum() == 25_000
    assert oldest.read_pensioners(sample("lists/line_break.csv"), in_force_on="2019-12-31")["pension"].iloc[0] == 18_859
    latest = offered(oldest.read_pensioners, "lists/two_dates.csv", "2 dates")[0]
    assert oldest.read_pensioners(latest)["pension"].tolist() == [12_240, 8160]


@pytest.mark.parametrize(
    ("name", "first_age", "deaths"),
    [
        ("jsonstat_age_at_year_end.json", 95, 38_255),
        *((name, 0, 170_741) for name in ("integer64.rds", "r_table_unnamed_dimnames.rds", "stata_repeated_label.dta")),
        *((name, 0, 170_741) for name in ("px_cp1250.px", "px_timeval_only.px")),
    ],
)
def test_containers(name, first_age, deaths):
    found = oldest.read_deaths(sample(f"containers/{name}"))
    assert found["deaths"].sel(age=slice(first_age, None)).sum() == pytest.approx(deaths, abs=0.5)
    assert found.sizes["sex"] == 2 and found["year"].values.tolist() == list(range(2000, 2012))


def test_dates_in_containers():
    with pytest.raises(OldestError, match="not a full date"):
        oldest.read_deaths(sample("containers/stata_born_ty.dta"))
    assert oldest.read_population(sample("containers/jsonstat_contents_31_dec.json"))["year"][0] == 2001
    early = oldest.read_deaths(sample("containers/born_before_1904.xls"))
    assert set_aside(early) == {"Headings": 1} and ledger(early)["read"] == ledger(early)["kept"]


def test_an_xls_has_the_dates_that_another_library_finds_and_those_before_its_epoch():
    path = sample("containers/born_before_1904.xls")
    ours = list(sheets_of(unpack(DataFile(path=path)), {})["S"]())
    theirs = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    lost = [own[1] for own, other in zip(ours, theirs, strict=True) if own != list(map(str, other))]
    assert len(lost) == 2 and all("1899" < day < "1904" for day in lost)


def test_a_blank_pension_is_not_a_pension_of_nothing():
    rows = oldest.read_pensioners(sample("lists/blank_pension.csv"), in_force_on="2019-12-31")
    assert rows["pension"].min() > 0 and set_aside(rows)["In force, with a blank pension"] == 1


def test_life_tables_on_many_sheets_and_an_earlier_territory():
    with pytest.raises(OldestError, match="life table"):
        oldest.read_deaths(sample("containers/many_sheets.xlsx.xz"))
    counts = oldest.read_population(sample("containers/territory.txt"))
    assert set_aside(counts) == {"Headings": 1, "Counts for the previous year's territory": 31}
