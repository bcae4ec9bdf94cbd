"""The shared samples give their stated results, and each office's real file a table or its true refusal."""

import re

import pytest
from numpy.testing import assert_allclose

import oldest
from tests.offices import kinds, ledger, set_aside
from tests.support import real_deaths, shared

REF, TRI = [0.2359, 0.2804], [0.2371, 0.2828]
CODES = {"sex_codes": {1: "male", 2: "female"}}


def sample(name, **layout):
    return oldest.read_deaths(shared(f"inputs/deaths/{name}"), **layout)


def office(name, **layout):
    return oldest.read_deaths(shared(f"data/offices/{name}"), **layout)


def rates(triangles, years=None):
    return oldest.build_table(oldest.infer_exposure(oldest.assemble_cohorts(triangles, years)))["q"]


@pytest.mark.parametrize(
    ("name", "layout", "q95"),
    [
        *(
            (name, {}, REF)
            for name in (
                *("reference.csv", "ons_deaths_and_pops.xlsx", "destatis_genesis.csv", "iceland_pxweb.csv", "pxweb.px"),
                *("statsnz_years_down.csv", "statsnz_sex_once.csv", "eurostat_sdmx_labels.csv", "statcan.csv"),
                *("wonder_totals.csv", "with_age_group.csv", "sex_in_heading.csv"),
            )
        ),
        ("eurostat_bulk.tsv", {"rows": {"geo": "XA"}}, REF),
        ("cbs_empty_cells.csv", {"open_age": 100}, REF),
        ("insee_two_ages.csv", CODES, TRI),
        ("first_age_half_covered.csv", {}, TRI),
        ("hmd_blemishes.txt", {}, TRI),
    ],
)
def test_a_sample_gives_the_reference(name, layout, q95):
    triangles = sample(name, **layout)
    assert_allclose(triangles["deaths"].sel(age=slice(95, None)).sum(["year", "age", "triangle"]), [124_801, 30_249])
    assert_allclose(rates(triangles, (1995, 2019)).sel(age=95), q95, atol=0.00005)
    assert not kinds(oldest.assemble_cohorts(triangles, (1995, 2019)))


def test_the_samples_whose_meaning_must_be_said():
    assert_allclose(rates(sample("scb_age_reached.csv", age_basis="end_of_year")).sel(age=95), REF, rtol=0.01)
    assert_allclose(rates(sample("under_90_row.csv")).sel(age=99), [0.3167, 0.3713], atol=0.00005)
    assert_allclose(rates(sample("hmd_top_coded_year.txt", open_age={1999: 99})).sel(age=95), TRI, atol=0.002)
    assert kinds(oldest.assemble_cohorts(sample("hmd_open_triangles.txt"))) == ["unmarked_open_age"]
    assert_allclose(rates(sample("hmd_open_triangles.txt", open_age=102)).sel(age=100), [0.3453, 0.4102], rtol=0.015)


@pytest.mark.parametrize(
    ("name", "layout"), [("titled_population.csv", {}), ("dates_as_year_headings.csv", {"sex": "male"})]
)
def test_a_sample_of_males_gives_the_reference(name, layout):
    triangles = sample(name, **layout)
    assert_allclose(rates(triangles).sel(age=95), REF[1:], atol=0.00005)
    assert not kinds(triangles)


def test_deaths_of_no_stated_age_are_shared():
    triangles = sample("age_not_specified.csv")
    assert_allclose(rates(triangles).sel(age=95), REF, atol=0.001)
    assert triangles["deaths"].sum() > sample("reference.csv")["deaths"].sum() and not kinds(triangles)


def test_the_samples_that_list_people():
    pooled = oldest.read_deaths([shared(f"inputs/deaths/registered_{year}.csv") for year in (2018, 2019)])
    assert pooled["deaths"].sum(["sex", "age", "triangle"]).to_series().round(9).to_dict() == {2018: 300, 2019: 300}
    assert not kinds(pooled)
    assert sample("people_year_sex_age.csv")["deaths"].sel(year=2019).sum() == pytest.approx(400)


@pytest.mark.parametrize(
    ("reader", "name"),
    [(oldest.read_deaths, "deaths/people_bad_row.csv"), (oldest.read_pensioners, "schemes/pensioners_shifted.csv")],
)
def test_a_bad_record_is_given_by_its_line_and_column_alone(reader, name):
    with pytest.raises(oldest.OldestError, match=r", line \d+: ") as error:
        reader(shared(f"inputs/{name}"))
    said, records = str(error.value).partition(name)[2], shared(f"inputs/{name}").read_text().partition("\n")[2]
    assert not [cell for cell in re.split(r"[,\n]", records) if len(cell) > 4 and cell in said]


def test_the_samples_with_blemishes():
    assert [count for why, count in set_aside(sample("hmd_blemishes.txt")).items() if "A fault" in why] == [1] * 4
    assert "1994 cannot be used" in sample("eurostat_bulk.tsv", rows={"geo": "XA"}).attrs["warnings"]
    assert sample("idl_split_dates.txt")["deaths"].sum() == 12
    some = sample("individuals_some_NA.csv", columns={"date of birth": "bdate", "date of death": "ddate"})
    assert (ledger(some)["kept"], *ledger(some)["dropped"].values()) == (12, 1)
    cohorts = oldest.assemble_cohorts(sample("first_age_half_covered.csv"))
    assert "heaping" not in oldest.check_quality(cohorts, oldest.infer_exposure(cohorts)).attrs["warnings"]


@pytest.mark.parametrize(
    ("name", "layout", "cause"),
    [
        (
            "inputs/deaths/ons_deaths_and_pops.xlsx",
            {"sheet": {"male": "EW male pops", "female": "EW female pops"}},
            "holds a population",
        ),
        ("inputs/deaths/life_table.txt", {}, "a life table"),
        ("inputs/deaths/lower_triangles_only.csv", {}, "upper triangles"),
        ("inputs/deaths/statcan_both_sexes.csv", {}, "no row for one sex"),
        ("inputs/deaths/statcan_july_years.csv", {}, "July"),
        ("data/offices/statcan_13100709.csv", {}, "no row for one sex"),
    ],
)
def test_true_refusals(name, layout, cause):
    with pytest.raises(oldest.OldestError, match=cause):
        oldest.read_deaths(shared(name), **layout)


def test_the_estimates_of_the_very_old_are_for_mid_year():
    counts = oldest.read_population(shared("inputs/deaths/ons_very_old_official.xlsx")).sel(sex="male")
    assert counts["mid_year"].sel(age=95).to_numpy().tolist() == [1280, 1310, 1330]
    assert (
        counts["population"].sel(year=2018, age=95) == 1295 and counts["at_or_above"].sel(year=2019, age=90) == 99_990
    )


@pytest.mark.parametrize(("name", "deaths"), [("people_initials.csv", 300), ("people_dates_in_words.csv", 500)])
def test_no_person_is_lost(name, deaths):
    assert oldest.read_deaths(shared(f"inputs/rows/{name}"))["deaths"].sum() == deaths


@pytest.mark.parametrize(
    ("name", "rows", "groups"),
    [
        ("numbered_groups", 108, {"1. Staff", "3. Executives"}),
        ("group_all_other", 72, {"All other", "Manual"}),
        ("group_T", 108, {"S", "T", "U"}),
        ("group_star", 72, {"A", "A*"}),
        ("stray_byte", 12, {"Buë Tébä-Buçlâdü", "Works"}),
    ],
)
def test_no_group_is_lost(name, rows, groups):
    found = oldest.read_experience(shared(f"inputs/rows/{name}.csv"), factors=["group"])
    assert len(found) == rows and groups <= set(found["group"])


@pytest.mark.evidence
def test_swedens_own_export_agrees_with_hmds_file_once_its_basis_is_given():
    assert kinds(office("scb_se_deaths.csv")) == ["age_basis"]
    own = office("scb_se_deaths.csv", age_basis="end_of_year")
    assert not kinds(own)
    assert_allclose(*(rates(each, (1980, 2020)).sel(age=[95, 96, 97]) for each in (own, real_deaths("SWE"))), rtol=0.02)


@pytest.mark.evidence
def test_the_dutch_and_japanese_files_agree_with_hmds():
    dutch = office("cbs_37168.csv", open_age=105)
    for own, code, years in (
        (dutch, "NLD", slice(2000, 2012)),
        (office("jmd_Deaths_1x1.txt"), "JPN", slice(2000, 2019)),
    ):
        assert_allclose(
            *(
                each["deaths"].sel(year=years, age=slice(95, 99)).sum(["year", "triangle"])
                for each in (own, real_deaths(code))
            ),
            rtol=0.01,
        )
    assert 0.2 < rates(dutch, (2000, 2024))[0, 0] < 0.3


@pytest.mark.evidence
@pytest.mark.parametrize("name", ["destatis_12613-0003.csv", "iceland_MAN05221.csv.zip"])
def test_a_real_file_gives_a_table_with_no_hint(name):
    triangles = office(name)
    assert not kinds(triangles) and (abs(rates(triangles).sel(age=95) - 0.27) < 0.04).all()


def test_uruguays_blocks_give_a_table_from_1997():
    cohorts = oldest.assemble_cohorts(triangles := office("uruguay_redatam.xlsx"))
    assert cohorts["year"][0] == 1997 and not kinds(cohorts)
    assert (abs(rates(triangles).sel(age=95) - 0.26) < 0.04).all()


def test_twelve_of_frances_years_give_a_model_table_that_foretells_the_next_deaths():
    cohorts = oldest.assemble_cohorts(office("france_2005-22.csv", **CODES), years=(2005, 2016))
    table = oldest.build_table(oldest.infer_exposure(cohorts, method="age_period_cohort"), table_method="model")
    later = oldest.infer_exposure(oldest.assemble_cohorts(office("france_2005-22.csv", **CODES)), "age_period_cohort")
    seen = later[["deaths", "exposure"]].sel(year=[2016, 2017, 2018], age=slice(95, 104))
    expected = (table["forecast"] * seen["exposure"]).sum(["year", "age"])
    assert abs(seen["deaths"].sum(["year", "age"]) / expected - 1).max() < 0.05


def test_frances_triangles():
    deaths = office("france_2005-22.csv", **CODES)["deaths"]
    assert deaths.sel(sex="female", year=2018, age=104).to_numpy().tolist() == [368, 339]


@pytest.mark.parametrize("code", ["CAN", "JPN", "CHE", "ITA", "SWE", "DNK", "NLD", "GBRTENW", "USA"])
@pytest.mark.evidence
def test_the_checks_of_meaning_raise_no_false_alarm(code):
    assert not kinds(oldest.assemble_cohorts(real_deaths(code)))
