"""What in `results` is another study's."""

from pathlib import Path

import pytest

from oldest.launcher.other_results import move_aside, named, other_results
from oldest.settings.data_file import files_in
from oldest.settings.study import Study

OWN = ["a/table.nc", "a/figures/table", "projections/p/tables/new.csv", "report.html"]
NEVER = "README.md manifest.json UNFINISHED.txt logs/b.log downloads/CAN.txt _aside/1/c/table.nc a/.table.nc.1.part"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(*NEVER.split(), *(name + "/table.png" * ("." not in name) for name in OWN))


def write(*names):
    for name in names:
        (path := Path("results", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(name)


def others(*more):
    return other_results([*(Path("results", name) for name in OWN), *more])


def test_a_dropped_entry_is_named_whole_and_a_dropped_part_by_its_files():
    assert others() == []
    write("a/backtest.nc", "a/figures/backtest/x.png", "b/table.nc", "b/table.csv", "schemes/s/comparison.nc")
    write("projections/p/tables/old.csv", "emptied/.snakemake_timestamp")
    names = "a/backtest.nc, a/figures/backtest, b, projections/p/tables/old.csv, schemes/s"
    assert f"\n  {names}\n" in named(others())


def test_a_result_that_the_study_reads_stays():
    write("b/table.csv", "b/table.nc", "c/curve.csv")
    scheme = {
        "table": {"file": {"male": "./results/b/table.csv"}},
        "interest": str(Path("results/c/curve.csv").absolute()),
    }
    sources = [Path(file.path) for file in files_in(Study.checked({"schemes": {"s": scheme}}))]
    assert others(*sources) == [Path("results/b/table.nc")]


def test_what_was_moved_before_is_never_written_over():
    for number in (2, 3):
        write("c/table.nc")
        assert move_aside(others()) == Path(f"results/_aside/{number}")
    assert len(list(Path("results/_aside").glob("*/c/table.nc"))) == 3 and others() == []


def test_a_long_list_is_cut_short():
    write(*(f"a/batches/{number}.nc" for number in range(50)), "a/batches/own.nc")
    assert "and 20 more" in named(others(Path("results/a/batches/own.nc")))
