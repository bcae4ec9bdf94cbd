"""A study that corrects its ages, from the command line to the report."""

import pandas as pd
from numpy.testing import assert_allclose

import oldest
from oldest.launcher.command import main
from tests.misreporting import overstated_triangles
from tests.support import run_oldest


def test_the_flag_that_the_warning_offers_corrects_the_table_and_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    deaths = overstated_triangles()["deaths"].sel(age=slice(85, None)).sum("triangle").round()
    deaths.to_dataframe().to_csv("deaths.csv")
    main(["table", "deaths.csv"])
    assert "To correct them, set `--correct-ages`." in " ".join(capsys.readouterr().out.split())
    main(["table", "deaths.csv", "--correct-ages", "--csv", "quick.csv"])
    assert "As recorded" in capsys.readouterr().out

    main(["init", "--deaths", "deaths.csv", "--correct-ages"])
    run_oldest(tmp_path, "run")
    quick, exported = (pd.read_csv(path) for path in ("quick.csv", "results/deaths/table.csv"))
    assert_allclose(quick[["q", "q_recorded"]], exported[["q", "q_recorded"]])
    assert (exported.query("age == 100").eval("q / q_recorded") > 1.1).all()
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    assert "The correction of ages" in page and "A true plateau" in page
    assert oldest.open_result("results/deaths/quality.nc")["share_moved"].mean() > 0.05
