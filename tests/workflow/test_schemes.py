"""Schemes through the real workflow."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from pymort import MortXML

from oldest import OldestError, read_rates, simulate_members
from oldest.datasets import open_result
from oldest.reading.study import read_study
from oldest.settings.study import Study
from oldest.simulation.members import write_members
from tests.support import ROOT, jobs_in, run_oldest, run_workflow

pytestmark = pytest.mark.filterwarnings("ignore:::pymort")

STUDY = """
populations:
  demo: {simulate: {}}
schemes:
  own:
    title: =Fonds <é> & co
    experience: {path: mes données.csv, factors: [sector]}
    models: [gompertz, makeham, whittaker]
    high_ages: {population: demo}
    endings:
      howard_splice:
      mine: {preset: s2, from_age: 91, cap: 0.5}
    improvement: 0.01
    pensioners: pensions.csv
"""


@pytest.mark.evidence
def test_from_a_file_to_tables_a_liability_and_figures(tmp_path):
    rows = pd.MultiIndex.from_product([["F", "M"], ["../a", "=b"], range(60, 91)], names=["sex", "sector", "age"])
    rows = rows.to_frame(index=False).assign(central_exposure=5000)
    rows["deaths"] = 5000 * np.exp(-11 + 0.1 * rows.age + 0.3 * (rows.sex == "M") + 0.1 * (rows.sector == "=b"))
    rows.round(2).to_csv(tmp_path / "mes données.csv", index=False)
    (tmp_path / "pensions.csv").write_text("sex,age,sector,pension\nM,70,=B,1000\nF,95,../a,500\n")
    targets = [f"results/schemes/own/figures/{topic}" for topic in ("graduation", "endings")]
    run_workflow(tmp_path, STUDY, *targets, "results/demo/table.csv", "results/schemes/own/figures/high_ages")

    results = tmp_path / "results" / "schemes" / "own"
    summary, population = open_result(results / "comparison.nc"), open_result(tmp_path / "results/demo/table.nc")
    spliced = summary.q.sel(ending="howard_splice", group="=b")
    assert spliced.sel(sex="male", age=80) == pytest.approx(1 - np.exp(-np.exp(-2.6)), rel=1e-3)
    assert (spliced == population.q).sel(age=slice(100, None)).all()
    assert {path.stem for path in (results / "tables").glob("*.xlsx")} == {
        f"{ending}.{group}" for ending in ("howard_splice", "mine") for group in ("1-a", "2-b")
    }
    exported = MortXML.from_path(results / "tables" / "howard_splice.2-b.xml")
    assert exported.Tables[1].Values["vals"].to_dict() == spliced.sel(sex="male").to_series().dropna().to_dict()
    assert set(pd.read_csv(results / "tables" / "mine.1-a.csv").data) == {"recorded"}
    a = summary.true_monthly_annuity.sel(ending="mine")
    by_hand = 1000 * a.sel(group="=b", sex="male", age=70) + 500 * a.sel(group="../a", sex="female", age=95)
    assert pd.read_csv(results / "values" / "liabilities.csv").liability[1] == pytest.approx(by_hand.item())
    assert set(pd.read_csv(results / "graduation.csv").group) == {"../a", "'=b"}
    assert pd.read_csv(results / "ranking.csv").query("chosen").model.tolist() == ["gompertz"] * 2
    assert (tmp_path / "results/demo/improvement.xml").exists()
    assert "The liability for 2 rows" in (results / "figures/endings/section.json").read_text(encoding="utf-8")

    (tmp_path / "pensions.csv").write_text("sex,age,sector,pension\nM,70,=b,1001\n")
    assert jobs_in(run_workflow(tmp_path, None, *targets, "--dry-run")) == ["end_scheme", "plot_endings"]


@pytest.mark.evidence
def test_a_study_of_a_published_table_alone(tmp_path):
    run_workflow(tmp_path, {"schemes": {"saps": {"title": "S1 <é>", "table": {"soa": 2385}, "endings": ["s1"]}}})
    assert pd.read_csv(tmp_path / "results/schemes/saps/tables/s1.csv").q.iloc[-2] == pytest.approx(0.628359, abs=2e-6)
    assert "S1 &lt;é&gt;: endings" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


def test_the_shipped_study_is_valid():
    scheme = read_study([ROOT / "workflow/studies/scheme.yaml"]).schemes["cpm"]
    assert len(scheme.chosen_endings()) == 7 and not scheme.populations_used()


def test_an_ending_named_as_a_preset_changes_only_what_it_says():
    scheme = {"experience": "e.csv", "endings": {"s2": {"from_age": {"male": 93}}}}
    ending = Study.checked({"schemes": {"s": scheme}}).schemes["s"].endings["s2"]
    assert (ending.extension.method, ending.from_age.female, ending.from_age.male) == ("spline", 95, 93)


@pytest.mark.parametrize(
    ("scheme", "cause"),
    [
        ("{}", "exactly one of"),
        ("{table: {soa: 1}, models: [gompertz]}", "`models` would do nothing"),
        ("{experience: e.csv, endings: [cpm2014]}", "name it with `high_ages`"),
        ("{experience: e.csv, high_ages: {population: canada}}", "no population 'canada'"),
        ("{experience: e.csv, models: [gm(1,3)]}", "written as gm_1_3"),
        ("{experience: e.csv, models: [gompertz, pspline_2d]}", "list only them"),
        ("{experience: e.csv, vary: {sector: [alpha]}}", "not among the experience's `factors`"),
        ("{experience: e.csv, base: s2}", "not among the endings"),
        ("{experience: e.csv, valuation_year: 2030}", "needs an `improvement`"),
        ("{table: {soa: 1, percentage: 0.95}}", "write 95 for 95%"),
        ("{table: {soa: 1}, improvement: {soa: 2, percentage: 50}}", "percentage: is not a setting"),
        ("{table: {soa: 1, table_year: 2014}, table_year: 2020}", "differs from the one under `table`"),
        ("{table: {soa: 1}, interest: '4'}", "interest: should be less than or equal to 0.3"),
        ("{table: {soa: 1}, interest: {1: 3}}", "should be less than or equal to 0.3"),
        ("{experience: 'example:cpm2014'}", "not an example"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_once(scheme, cause):
    with pytest.raises(OldestError, match=cause):
        Study.checked({"schemes": {"s": yaml.safe_load(scheme)}})


@pytest.mark.evidence
def test_a_review_adds_up_and_reruns_when_the_last_valuation_changes(tmp_path):
    guide = (ROOT / "docs/guides/scheme-review.md").read_text(encoding="utf-8")
    _, last, review = re.findall(r"```yaml\n(.*?)```", guide, re.DOTALL)
    now, then = tmp_path, tmp_path / "2016"
    then.mkdir()
    run_oldest(now, "init", "valuation")
    printed, values = " ".join(run_oldest(now, "run").split()), now / "results/schemes/fund/values"
    assert "The cohort liability is 490,685,765; under all endings, 490,685,765 to 490,761,739." in printed
    changes = pd.read_csv(values / "sensitivities.csv")
    expected = [-5.59, 6.17, -2.66, 2.95, -3.33, 3.32, 1.23, -1.20, 1.02, -0.99, 0.02]
    assert (100 * changes.relative_change[1:]).round(2).tolist() == expected
    assert pd.read_csv(values / "cash_flows.csv").discounted_cash_flow.sum() == pytest.approx(changes.liability[0])
    assert not (values / "members.csv").exists() and "member" not in open_result(values.parent / "comparison.nc").dims

    (then / "curve.csv").write_text("Term,Spot rate\n1,4.5%\n50,4.5%\n")
    run_workflow(then, last.replace("interest: 0.045", "interest: curve.csv\n    member_values: true"))
    members = pd.read_csv(then / "results/schemes/fund/values/members.csv", index_col="line")
    assert list(members) == ["value", "data"] and f"The cohort liability is {members.value.sum():,.0f}." in guide

    (now / "config.yaml").write_text(review)
    run_oldest(now, "run")
    compared = run_oldest(now, "compare", "2016", ".", "--figure", "bridge.png")
    steps = pd.read_csv(values.parent / "bridge.csv")[1:-1]
    assert steps.change[:4].round().tolist() == [-11_825_026, 28_647_789, 6_146_568, 9_489_721]
    assert all(f"{change:+,.0f}" in compared for change in steps.change)
    page = (now / "results/report.html").read_text(encoding="utf-8")
    order = [
        "CPM2014",
        "long-term rate of 1.50%",
        "The members",
        "since the last valuation",
        "Reliances",
        "Longevity risk",
    ]
    assert (
        sorted(order, key=page.index) == order and (now / "bridge.png").exists() and (values / "factors.xlsx").exists()
    )

    (then / "curve.csv").write_text("Term,Spot rate\n1,3%\n50,4%\n")
    assert "end_scheme" in jobs_in(run_workflow(then, None))
    assert jobs_in(run_workflow(now, None, "--dry-run")) == ["bridge_liability", "plot_valuation", "render_report"]


MEMBERS = """
schemes:
  fund:
    experience: {path: members.csv, period: [2015-01-01, 2019-12-31]}
    standard: {soa: 2790}
    national: {soa: 2790}
    models: [gompertz]
    endings: [howard_steps]
"""


@pytest.mark.evidence
def test_from_member_records_to_a_liability_with_no_member_shown(tmp_path):
    members = simulate_members(read_rates(2790), 9000, unreported=0.5, unreported_from=90)
    members = members.assign(member="Q7X" + members.member.astype(str), name="Zed")
    write_members(members, tmp_path / "members.csv")
    printed = run_workflow(tmp_path, MEMBERS)
    assert "probably has unreported deaths" in printed and "liability would be" in printed

    results = tmp_path / "results" / "schemes" / "fund"
    summary, staying = open_result(results / "comparison.nc"), members[members.date_of_exit == ""]
    ages = (pd.Timestamp("2020-01-01") - pd.to_datetime(staying.date_of_birth)).dt.days / 365.25
    by_hand = np.interp(ages, summary.age, summary.true_monthly_annuity.squeeze()) @ staying.pension
    assert summary.liability.item() == pytest.approx(by_hand, rel=1e-4)
    assert pd.read_csv(results / "experience.csv").deaths.sum() == (members.date_of_death != "").sum()
    assert pd.read_csv(results / "actual_to_expected.csv").query("level == '60-89'").ratio.between(0.85, 1.15).all()

    texts = [
        path.read_text("utf-8")
        for path in tmp_path.glob("results/**/*")
        if path.suffix in (".csv", ".json", ".log", ".xml")
    ]
    shown = " ".join([printed, *texts, *(str(open_result(path).attrs) for path in results.glob("*.nc"))])
    dates = set(members.filter(like="date").to_numpy().ravel()) - {"2015-01-01", "2019-12-31"}
    assert "Q7X" not in shown and "Zed" not in shown and not dates & set(re.findall(r"\d{4}-\d\d-\d\d", shown))

    def rerun(old, new):
        return set(jobs_in(run_workflow(tmp_path, MEMBERS.replace(old, new), "--dry-run"))) - {"render_report"}

    assert rerun("national: {", "national: {lightest: 0.7, ") == {"check_high_ages", "plot_high_ages"}
    assert not rerun("gompertz", "perks") & {"check_members", "compare_standard"}
