"""`summary` gives the figures that the commands print."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import oldest
from oldest.launcher import command
from tests.results.made import CPM2014, MAKERS, made

pytestmark = pytest.mark.filterwarnings("ignore:Serious warning")


def figures(name):
    rows = oldest.summary(made(name))
    return rows.set_index([column for column in ("figure", "lives") if column in rows])


@pytest.mark.parametrize("name", MAKERS)
def test_every_kind_of_result_has_a_small_summary_with_its_warnings(name):
    rows = oldest.summary(made(name))
    assert 0 < len(rows) <= 30 and oldest.warnings_of(rows) == oldest.warnings_of(made(name))
    assert "estimate" not in rows or np.isfinite(rows["estimate"]).all()
    assert (rows.columns.name == "SIMULATED DATA") == bool(made(name).attrs.get("simulated"))


@pytest.mark.parametrize(
    ("name", "arguments", "form"),
    [
        ("build_table", "table", lambda figure: ".4f" if figure[0] == "q" else ".3f"),
        ("count_living", "living --horizon 3", lambda _: ",.0f"),
        ("life_table", "life-table --year 2021 --exposures example:exposures", lambda _: ".2f"),
    ],
)
def test_each_figure_is_one_that_the_command_prints(name, arguments, form, capsys):
    command.main([*arguments.split(), "example:deaths"])
    printed, rows = capsys.readouterr().out, oldest.summary(made(name))
    for row in rows.itertuples():
        best, low, high = (format(each, form(row.figure)) for each in (row.estimate, row.low, row.high))
        assert (best if np.isnan(row.low) else f"{best} ({low}-{high})") in printed, row
    assert len(rows) >= 6


def test_each_figure_stands_under_its_own_name_and_lives():
    cell = made("build_table").sel(sex="male", age=100)
    assert figures("build_table").loc["q100", "Males"].tolist() == [cell["q"], cell["q_low"], cell["q_high"], 0.9]
    living = made("count_living")["total_at_or_above"].sel(year=2026, age=100)
    assert figures("count_living").loc[("100+ on 1 January 2026, forecast", "Both sexes"), "estimate"] == living
    risk = made("longevity_risk")["change"].sel(view="one_year", source="all", level=0.9)
    assert figures("longevity_risk").loc["change at 90% in one year", "estimate"] == risk
    assert figures("value_pensions").loc["liability", "high"] == made("value_pensions")["liability_high"]
    annuity = made("value_table")["cohort_annuity"].sel(sex="female", age=65)
    assert figures("value_table").loc[("cohort a65", "Females"), "estimate"] == annuity
    q = made("make_basis")["q"].sel(sex="male", year=2034, age=80)
    assert figures("make_basis").loc[("q at 80 in 2034", "Males"), "estimate"] == q


def test_a_forecasts_factor_is_the_fall_in_its_own_rates():
    longer = oldest.forecast_rates(made("simulate_history"), 40, draws=100, fitted=made("forecast_rates"))
    row = figures("forecast_rates").loc["20-year factor on m at 70", "Males"]
    q = oldest.make_basis(longer)["q"].sel(sex="male", age=70, year=[2019, 2039]).to_numpy()
    assert_allclose(row["estimate"], np.log1p(-q[1]) / np.log1p(-q[0]), rtol=1e-5)
    assert row["low"] < row["estimate"] < row["high"] and row["interval"] == 0.95


def test_a_serious_warning_is_issued_beside_the_figures_and_a_note_is_not(recwarn):
    oldest.summary(made("build_table"))
    assert oldest.warnings_of(made("build_table")) and not recwarn
    with pytest.warns(UserWarning, match="Serious warning: .*2025"):
        oldest.summary(oldest.value_table(oldest.read_rates(CPM2014), 0.04, valuation_year=2025))
