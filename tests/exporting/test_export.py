import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymort import MortXML

import oldest
from oldest.exporting.export import export_population, export_scale, export_table

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")
AWKWARD = '=SUM(A1) <b>&"Décès"\x07'


@pytest.fixture(scope="module")
def table(demo_exposure):
    return oldest.build_table(demo_exposure)


@pytest.fixture(scope="module")
def exported(table, demo_exposure, tmp_path_factory):
    folder, scale = tmp_path_factory.mktemp("exports"), oldest.estimate_improvement(demo_exposure)
    export_population(table, scale, AWKWARD, **{name: folder / name for name in ("rates", "future", "estimated")})
    return folder, scale


def test_pymort_reads_tables_and_scales_back_unchanged(table, exported):
    folder, scale = exported
    for name, values in (("rates", table.q), ("future", table.improvement), ("estimated", scale.improvement)):
        read = MortXML.from_path(folder / f"{name}.xml")
        assert read.ContentClassification.TableName.startswith(AWKWARD[:-1])
        assert "SIMULATED" in read.ContentClassification.TableName
        for part, sex in zip(read.Tables, ("female", "male"), strict=True):
            assert part.MetaData.TableDescription.startswith(sex.capitalize())
            assert part.Values["vals"].to_dict() == values.sel(sex=sex).transpose("age", ...).to_series().to_dict()


def test_csv_keeps_its_columns_and_every_digit(table, exported):
    rows = pd.read_csv(exported[0] / "rates.csv", dtype=str)
    assert ",".join(rows) == (
        "sex,age,q,improvement,life_expectancy,annuity,annuity_due,cohort_life_expectancy,cohort_annuity,basis,"
        "table_year,data"
    )
    assert list(map(float, rows.q)) == table.q.to_numpy().ravel().tolist()
    assert set(rows.data) == {"simulated"}


def test_workbook_has_the_rates_the_assumptions_and_no_formula(table, exported):
    folder, scale = exported
    sheets = pd.read_excel(folder / "rates.xlsx", sheet_name=None, header=1)
    assert sheets["Table"].q.to_numpy() == pytest.approx(table.q.to_numpy().ravel(), rel=1e-15)
    assumptions = dict(sheets["Assumptions"].to_numpy())
    assert (assumptions["interest"], assumptions["method"]) == (0.04, "howard")
    assert table.attrs["source_sha256"] in assumptions["Source 1"]
    for sheet in openpyxl.load_workbook(folder / "estimated.xlsx"):
        assert sheet["A1"].value.startswith("=SUM") and "SIMULATED" in sheet["A1"].value
        assert {cell.data_type for row in sheet for cell in row} == {"s", "n"}
    grid = pd.read_excel(folder / "estimated.xlsx", "Males", header=1, index_col=0)
    assert pytest.approx(scale.improvement.sel(sex="male").to_numpy()) == grid.to_numpy().T


def test_text_in_a_csv_is_not_a_formula(table, tmp_path):
    export_table(table.assign(note=table.basis.where(False, "=1+1")), tmp_path / "t.csv", "T", columns=["note"])
    assert set(pd.read_csv(tmp_path / "t.csv").note) == {"'=1+1"}


def test_equal_tables_give_equal_bytes(table, tmp_path):
    for name in "ab":
        export_table(table, tmp_path / name, "T")
    for ending in ("csv", "xlsx", "xml"):
        assert (tmp_path / f"a.{ending}").read_bytes() == (tmp_path / f"b.{ending}").read_bytes()
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        assert {member.date_time[0] for member in book.infolist()} == {1980}
        assert b"W3CDTF" not in book.read("docProps/core.xml")


def test_impossible_values_are_not_exported(table, tmp_path):
    with pytest.raises(oldest.OldestError, match="outside 0 to 1"):
        export_table(table.assign(q=table.q * 2), tmp_path / "t", "T")
    with pytest.raises(oldest.OldestError, match="missing improvement"):
        export_scale(table.assign(improvement=table.improvement * np.nan), tmp_path / "t", "T")
    assert not list(tmp_path.iterdir())
