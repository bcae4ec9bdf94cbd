"""No cell of a list of people reaches anything that a run writes or prints, whether it ends well or not."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import ROOT, run_workflow

MARKS = re.compile(r"Qzx|1907-03-14|(?<![\w.])(7713007|86,?421)")  # not within a long fraction or a digest


def people(count):
    random = np.random.default_rng(0)
    died = np.datetime64("1990-01-01") + random.integers(0, 30 * 365 + 7, count)
    born = died - (365.25 * (88 + 7.5 * random.weibull(1.6, count))).astype(int)
    sex = np.where(random.random(count) < 0.7, "F", "M")
    return pd.DataFrame({"sex": sex, "date_of_birth": born.astype(str), "date_of_death": died.astype(str)})


def marked(rows):
    return rows.assign(name=[f"Qzx{n}" for n in rows.index], id=771_300_700_000 + rows.index)


def with_fault(rows, column, marker):
    return rows.astype(object).assign(**{column: rows[column].astype(object).where(rows.index != 7, marker)})


def written(path):
    if path.suffix == ".nc":
        with xr.open_dataset(path) as stored:
            return f"{stored.attrs} {[each.values for each in stored.variables.values() if each.dtype.kind in 'OU']}"
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as packed:
            return b"".join(map(packed.read, packed.namelist())).decode(errors="ignore")
    return path.read_text(errors="ignore")


@pytest.mark.evidence
def test_no_output_or_log_shows_a_record(tmp_path):
    members = pd.read_csv(ROOT / "src/oldest/examples/members.csv", comment="#").drop(columns="member")
    deaths, members = marked(people(30_000)), marked(members)
    pensioners = marked(pd.DataFrame({"sex": ["F", "M"] * 10, "age": range(70, 90), "pension": 1000}))
    files = {
        "blemish": with_fault(deaths, "date_of_death", "1907-03-14x"),
        "refused": with_fault(deaths[:20], "date_of_death", "86421-03-14"),
        "left_out": with_fault(members, "date_of_entry", "1907-03-14"),
        "pensioners": pensioners,
        "shifted": with_fault(pensioners, "age", "86421"),
    }
    for name, rows in files.items():
        rows.to_csv(tmp_path / f"{name}.csv", index=False)
    quick = {"models": ["gompertz"], "endings": {"s2": None}}
    lenient = {"experience": {"path": "left_out.csv", "faulty_records": "leave_out"}, **quick}
    study = {
        "populations": {name: {"deaths": f"{name}.csv"} for name in ("blemish", "refused")},
        "schemes": {
            "left_out": lenient | {"pensioners": "pensioners.csv"},
            "shifted": lenient | {"pensioners": "shifted.csv"},
            "refused": {"experience": "left_out.csv", **quick},
        },
    }
    targets = [f"results/{name}/table.csv" for name in study["populations"]]
    targets += [f"results/schemes/{name}/comparison.nc" for name in study["schemes"]]
    printed = run_workflow(tmp_path, study, *targets, fails=True)

    assert all(f"{name}.csv, line 9" in printed for name in ("refused", "left_out", "shifted"))
    assert (tmp_path / targets[0]).exists() and (tmp_path / targets[2]).exists()
    outputs = {path: written(path) for path in tmp_path.glob("*/**/*") if path.is_file()} | {"printed": printed}
    assert not [path for path, text in outputs.items() if MARKS.search(text)]
