"""`oldest table`, and the study that it offers."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.launcher.command import main
from oldest.reading.study import read_study


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_it_prints_and_saves_the_librarys_table_and_the_study_that_init_writes(demo_file, demo_triangles, capsys):
    flags = ["--years", "1980-2010", "--interest", "0.03", "--shock-years", "2003"]
    main(["table", str(demo_file), *flags, "--csv", "out"])
    output = capsys.readouterr().out
    cohorts = oldest.assemble_cohorts(demo_triangles, years=(1980, 2010))
    exposure = oldest.infer_exposure(cohorts, method="age_period_cohort", shock_years=[2003])
    table = oldest.build_table(exposure, table_method="model", interest=0.03)
    printed = re.findall(r"^  \d+ +(\S+) \((\S+)-(\S+)\) .*? (\S+) \((\S+)-(\S+)\)", output, re.MULTILINE)
    expected = [table[name].sel(sex=sex) for sex in ("female", "male") for name in ("q", "q_low", "q_high")]
    assert_allclose(pd.DataFrame(printed).astype(float).T, expected, atol=5.1e-5)
    assert_allclose(pd.read_csv("out").pivot(index="sex", columns="age", values="annuity"), table["annuity"])
    for text in ("SIMULATED", "HMD Input Database; age last birthday", "in 1980-2010"):
        assert text in " ".join(output.split())
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert output.startswith("The table for 2010, at the underlying level") and "observed" not in output
    assert f"{table['life_expectancy_actual'][0, 0]:.3f}" in output.partition("e95 in 2010 as it happened")[2][:60]
    assert_allclose(pd.read_csv("out")["q_actual"], table["q_actual"].to_numpy().ravel())

    main(["init", "--deaths", str(demo_file), *flags])
    assert output.endswith(Path("config.yaml").read_text().partition("\n")[2])
    (population,) = read_study(["config.yaml"]).populations.values()
    assert (population.table_method, population.years, population.shock_years) == ("model", (1980, 2010), (2003,))


def test_the_flags_that_a_refusal_offers_work(demo_triangles, capsys):
    rows = demo_triangles["deaths"].sum("triangle").sel(year=slice(2000, None)).to_series().reset_index()
    pd.concat([rows.assign(region="north"), rows.assign(region="south isle", deaths=rows["deaths"] // 2)]).to_csv(
        "my deaths.csv", index=False
    )
    with pytest.raises(
        SystemExit, match=r"Give: 'my deaths\.csv' --rows .*\n *That gives 21 years(.|\n)*--add-up .*region"
    ) as refusal:
        main(["table", "my deaths.csv"])
    assert "In the study" not in str(refusal.value)
    main(["table", *shlex.split(str(refusal.value).partition("Give: ")[2].splitlines()[0])])
    assert "The table for 2020" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (["--years", "1990"], "--years: needs the first year and the last"),
        (["--age-basis", "nearest"], "--age-basis: should be"),
        (["--interest", "4"], "--interest: should be less than"),
        (["--columns", "deaths"], "--columns: should be ROLE=HEADING"),
        (["--labels", "{age: {"], "--labels: cannot be read as YAML"),
        (["--csv", "./d.csv"], "is the file of deaths, and was left as it is"),
    ],
)
def test_a_slip_is_named_by_its_flag(flags, error):
    Path("d.csv").write_text("mine")
    with pytest.raises(SystemExit, match=error):
        main(["table", "d.csv", *flags])
    assert Path("d.csv").read_text() == "mine"


def test_a_serious_warning_is_printed_beside_the_table(demo_triangles, capsys):
    rows = demo_triangles["deaths"].sum("triangle").sel(year=slice(2000, None)).to_series().reset_index()
    rows["deaths"] = rows["deaths"].where(rows["year"] < 2020, rows["deaths"] * 0.7).round()
    rows.to_csv("short.csv", index=False)
    main(["table", "short.csv"])
    assert re.search(
        r"serious warnings?\. Checks flagged: missing deaths.*\n  1\. ", capsys.readouterr().out, re.DOTALL
    )
