import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from oldest import OldestError, open_result, save_result, warnings_of
from oldest.exporting.export import export_scale, export_table
from oldest.tables.published import published_rates, published_xtbml
from oldest.tables.sources import read_rates, read_scale


@pytest.mark.parametrize("ending", ["csv", "xlsx", "xml"])
def test_exports_read_back(tmp_path, ending):
    rates = read_rates({"soa": {"female": 2791, "male": 2790}}).assign_attrs(simulated=1)
    scale = read_scale({"soa": {"female": 2799, "male": 2798}}).sel(age=slice(95, 100))
    export_table(rates, tmp_path / "q", "Male and female")
    export_scale(scale, tmp_path / "scale", "Males")
    read = read_rates(tmp_path / f"q.{ending}")
    assert read.q.equals(rates.q) and read.attrs["simulated"]
    assert read_scale(tmp_path / f"scale.{ending}").improvement.equals(scale.improvement)


def test_soa_numbers_and_files(tmp_path):
    (tmp_path / "t.xml.gz").write_bytes(gzip.compress(published_xtbml(2791)))
    assert read_rates(tmp_path / "t.xml.gz").q.sel(sex="female").values.tolist() == published_rates(2791).tolist()
    assert read_rates({"soa": 3123, "part": 2}).q.sel(sex="male", age=100) == 0.313988


@pytest.mark.parametrize(
    "text",
    [
        "Age;Males\n90;0,15\n91;0,17\n",
        "Male rates\nx\tqx\n91\t0.17\n90\t0.15\n",
        "Table Name:,A - Male\nTable Identity:,1\n\nRow\\Column,1\n90,0.15\n91,0.17\n",
    ],
)
def test_layouts_of_a_csv(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    assert read_rates(tmp_path / "t.csv").q.to_series().to_dict() == {("male", 90): 0.15, ("male", 91): 0.17}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (3123, "holds 3 tables"),
        ({"soa": 1136, "part": 1}, "runs by age and duration"),
        (2798, "not mortality rates"),
        ({"soa": {"female": 2790}}, "is for males, but the study gives it for females"),
        (999_998, "not among those"),
        ("age,q\n90,0.1\n", "which sex"),
        ("age,male\n90,150\n91,170\n", "per thousand"),
        ("age,male\n90,0.1\n92,0.2\n", "ages 91"),
        ("age,male\n90,0.1\n90,0.2\n", "repeats"),
        ("<XTbML><Table>", "damaged XML"),
        ("<XTbML/>", "lacks an element"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><XTbML/>', "document type"),
    ],
)
def test_refusals(tmp_path, source, cause):
    if isinstance(source, str):
        (tmp_path / "t").write_text(source)
        source = tmp_path / "t"
    with pytest.raises(OldestError, match=cause):
        read_rates(source)


@pytest.mark.parametrize("column", ["table_year", "year"])
@pytest.mark.parametrize(("year", "level"), [(None, None), (2014, None), (2015, "note"), (2005, "serious")])
def test_a_table_year_against_the_tables_own(column, year, level, tmp_path):
    (tmp_path / "t.csv").write_text(f"{column},sex,age,q\n2014,M,90,0.15\n2014,M,91,0.17\n")
    save_result(read_rates(tmp_path / "t.csv"), tmp_path / "t.nc")
    export_table(own := open_result(tmp_path / "t.nc"), tmp_path / "ours", "Ours")
    for source in (
        {"file": tmp_path / "t.csv", "percentage": 100},
        {"file": tmp_path / "ours.xml"},
        {"population": "a"},
    ):
        table = read_rates(source | {"table_year": year}, {"a": own})
        found = [each for each in warnings_of(table) if each.kind == "table_years_differ"]
        assert [each.level for each in found] == [level] * bool(level) and table.attrs["table_year"] == (year or 2014)
        assert all(f"is for 2014, but `table_year` says {year}" in each for each in found) and table.q.equals(own.q)


def test_the_sexes_of_one_table_are_for_different_years(tmp_path):
    (tmp_path / "t.csv").write_text("year,sex,age,q\n2000,M,90,0.15\n2000,M,91,0.17\n2010,F,90,0.1\n2010,F,91,0.12\n")
    (warning,) = warnings_of(read_rates({"file": tmp_path / "t.csv", "table_year": 2010}))
    assert warning.level == "serious" and "different years, 2000, 2010" in warning


def test_rates_are_not_taken_for_a_scale():
    with pytest.raises(OldestError, match="not an improvement scale"):
        read_scale(2790)


@settings(max_examples=50)
@given(st.data())
def test_any_damage_gives_rates_or_our_own_error(tmp_path_factory, data):
    whole = data.draw(st.sampled_from([published_xtbml(2790), b"sex,age,q\nF,90,0.1\nF,91,0.2\nM,90,0.3\nM,91,1\n"]))
    at = len(whole) - data.draw(st.integers(0, min(len(whole), 4500)))
    insert = data.draw(st.binary(max_size=2) | st.sampled_from([b"-", b"9999", b"nan", b",", b"\n", b"<Y/>"]))
    path = tmp_path_factory.getbasetemp() / "damaged_rates"
    path.write_bytes(whole[:at] + insert + whole[at + data.draw(st.integers(0, 30)) :])
    try:
        q = read_rates(path).q.to_series().dropna()
    except OldestError:
        return
    assert len(q) and q.between(0, 1).all()
