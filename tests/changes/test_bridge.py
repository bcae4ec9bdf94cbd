"""Each step of the bridge, against a valuation with that change made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import oldest
from oldest.changes.bridge import bridge, bridge_lines
from oldest.changes.previous import previous_result
from oldest.graduation.stored_rows import records
from oldest.schemes.comparison import compare_endings
from oldest.schemes.valuation_rows import signed_liability
from tests.released.runs import HERE
from tests.released.test_format1 import FOLDERS, valued_again

CPM = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014}
THEN = pd.DataFrame({"sex": ["M", "F"], "age": [70, 88], "pension": [1234.5, 600]})
NOW = pd.DataFrame(
    {"sex": ["M", "F", "M"], "age": [73, 66.3, 47.7], "pension": [1300, 777.25, 500], "spouse age": [60, None, None]}
).assign(status=["pensioner", "pensioner", "deferred"])
OLD = {"table": CPM, "members": THEN, "improvement": 0.01, "valuation_year": 2020, "interest": {1: 0.02, 20: 0.04}}
OLD |= {"increases": 0.02, "retirement_age": 60.5, "revaluation": 0.01, "payments": "yearly_in_arrears"}
CHANGES = {
    "Membership": {"members": NOW, "valuation_year": 2023},
    "Benefits": {
        "increases": 0.03,
        "retirement_age": 65,
        "spouse": {},
        "guarantee": 5,
        "payments": "monthly_in_arrears",
    },
    "Base table": {"table": CPM | {"percentage": 90}, "tables": {"deferred": CPM | {"age_rating": 2}}},
    "Improvement": {"improvement": {"soa": {"female": 2799, "male": 2798}}},
    "Interest": {"interest": 0.05},
}


@pytest.fixture
def run(tmp_path):
    """The result's file. The list of members is gone by the time that it is read."""

    def run(study, change=lambda summary: summary):
        study, folder = dict(study), tmp_path / f"run{len(list(tmp_path.iterdir()))}/schemes/fund"
        folder.mkdir(parents=True)
        study.pop("members").to_csv(folder / "list.csv", index=False)
        table = study.pop("table")
        table = oldest.read_rates(table) if isinstance(table, dict) else table
        listed = {"path": str(folder / "list.csv"), "in_force_on": study.pop("in_force_on", None)}
        summary = compare_endings(table, pensioners=listed, annuity_factors={"ages": [65, 65]}, **study).summary
        (folder / "list.csv").unlink()
        oldest.save_result(change(summary), folder / "comparison.nc")
        return folder / "comparison.nc"

    return run


def steps(old, new):
    return records(bridge(old, new), "bridge").set_index("step")


def liability(path):
    return signed_liability(oldest.open_result(path))


def test_each_step_is_a_run_with_that_change_made(run):
    study, runs = OLD, {"Old liability": run(OLD)}
    for name, change in CHANGES.items():
        runs[name] = run(study := study | change)
    found = steps(runs["Old liability"], runs["Interest"])
    assert found.liability[list(runs)].values == pytest.approx(list(map(liability, runs.values())), rel=1e-10)
    assert found.change[1:-1].sum() == pytest.approx(found.change.iloc[-1]) and (found.change[1:].abs() > 1).all()

    # Three years on, the old members are older and fewer, and their pensions have risen.
    q = oldest.make_basis(CPM, 0.01).q
    alive = [
        np.prod([1 - q.sel(sex=sex, year=2020 + t, age=age + t) for t in range(3)])
        for sex, age in (("male", 70), ("female", 88))
    ]
    expected = THEN.assign(age=THEN.age + 3, pension=THEN.pension * alive * 1.02**3)
    later = run(OLD | {"members": expected, "valuation_year": 2023})
    assert found.liability["Passing of time"] == pytest.approx(liability(later), rel=1e-10)
    assert steps(runs["Old liability"], later).change["Membership"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("step", "change"),
    [("Passing of time", {"valuation_year": 2025}), ("Improvement", {"improvement": None, "valuation_year": None})],
)
def test_one_change_is_in_one_step(run, step, change):
    for old, new in ((run(OLD), run(OLD | change)), (run(OLD | change), run(OLD))):
        found = steps(old, new).change[1:-1]
        assert found[found.abs() > 1e-6].index.tolist() == [step]


def test_steps_are_joined_where_the_old_table_cannot_value_the_new_members(run):
    old, new = run(OLD | {"table": oldest.read_rates(CPM).sel(age=slice(60, None))}), run(OLD | CHANGES["Membership"])
    found = bridge(old, new)
    assert "Membership and benefits and base table" in records(found, "bridge").step.tolist()
    assert records(found, "bridge").liability.iloc[-2] == pytest.approx(liability(new))
    assert "does not cover" in " ".join(" ".join(bridge_lines(found)).split())


def test_a_result_of_an_earlier_release_may_be_the_old_one(run):
    def as_released(summary):
        return summary.drop_vars([name for name in summary if name.startswith("packed")])

    old, new = OLD | CHANGES["Improvement"], run(OLD | CHANGES["Membership"] | CHANGES["Base table"])
    pd.testing.assert_frame_equal(steps(run(old, as_released), new), steps(run(old), new))
    backwards = bridge(new, run(old, as_released))
    assert len(records(backwards, "bridge")) == 2 and "again with this release" in oldest.warnings_of(backwards)[0]


def test_the_released_result_of_the_same_members_differs_only_by_the_monthly_correction(tmp_path, monkeypatch):
    monkeypatch.chdir(HERE / "studies")  # where its curve is
    old = FOLDERS["1f23760"] / "schemes/valued/comparison.nc"
    (tmp_path / "schemes/valued").mkdir(parents=True)
    oldest.save_result(valued_again(), new := tmp_path / "schemes/valued/comparison.nc")
    found = steps(old, new)
    changes = found.change[1:-1] / found.liability.iloc[0]
    assert changes[changes.abs() > 1e-8].to_dict() == {"Membership": pytest.approx(-0.0005, abs=1e-4)}


def test_time_is_that_between_the_days_in_force(run):
    born = THEN.drop(columns="age").assign(born=["1950-01-01", "1932-01-01"])
    basis = {"table": CPM, "members": born, "interest": 0.05}
    old, new = (run(basis | {"in_force_on": day}) for day in ("2019-12-31", "2021-12-31"))
    rest = oldest.open_result(old).discounted_cash_flow[2:].sum().item()
    assert steps(old, new).liability["Passing of time"] == pytest.approx(rest * 1.05**2)


def test_previous_is_a_study_its_results_or_a_scheme_and_never_this_runs_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("results/schemes/fund", "last/results/schemes/fund", "last/results/schemes/other"):
        Path(name).mkdir(parents=True)
        Path(name, "comparison.nc").touch()
    for given in ("last", "last/results", "last/results/schemes/fund"):
        assert previous_result(given, "fund") == Path("last/results/schemes/fund/comparison.nc")
    for given, scheme, cause in (("last", "new", "several"), ("nowhere", "fund", "no scheme's"), (".", "fund", "own")):
        with pytest.raises(oldest.OldestError, match=cause):
            previous_result(given, scheme)


def test_the_result_holds_no_members_pension(run):
    result = oldest.open_result(run(OLD | {"members": NOW.assign(age=NOW.age // 1)}))
    numbers = [np.ravel(each) for name in ("packed_pensions", "packed_spouses") for each in result[name].attrs.values()]
    assert not np.isin(np.concatenate([each for each in numbers if each.dtype.kind == "f"]), NOW.pension).any()
