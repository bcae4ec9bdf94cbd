import numpy as np
import pytest
import xarray as xr

from oldest import OldestError
from oldest.datasets import warnings_of
from oldest.schemes.comparison import compare_endings, liability_rows, value_rows
from oldest.schemes.endings import end_table
from oldest.tables.sources import read_rates, read_scale
from oldest.tables.values import value_table

# Hustead's Table 4, from age 100, and his Table 5 at ages 100, 105, ... 120.
COMMON = [0.345, 0.359, 0.375, 0.393, 0.410, 0.428, 0.447, 0.466, 0.485, 0.504, 0.524]
THEORY_1 = [0.545, 0.567, 0.590, 0.613, 0.638, 0.663, 0.690, 0.718, 0.746, 0.776, 0.807, 0.839, 0.873, 0.908, 0.944]
THEORY_2 = [0.544, 0.564, 0.584, 0.605, 0.625, 0.646, 0.666, 0.687, 0.800]
CPM = {"soa": {"female": 2791, "male": 2790}}


@pytest.mark.parametrize(
    ("rates", "ending", "annuities"),
    [
        ([*THEORY_1, 0.982], {"preset": "pattern"}, [1.8823, 1.5077, 1.2017, 0.9382, 0.7088]),
        (THEORY_2, {"preset": "forced"}, [1.8823, 1.5079, 1.2057, 0.9665, 0.4583]),
        (
            THEORY_2,
            {"from_age": 114, "extension": "growth", "cap": 0.6, "closure": {"method": "less_than_one", "age": 127}},
            [1.8823, 1.5079, 1.2067, 1.0466, 1.0464],
        ),
    ],
)
def test_husteads_table_5(rates, ending, annuities):
    q = [*COMMON, *rates]
    lower = xr.Dataset({"q": (("sex", "age"), [q])}, {"sex": ["male"], "age": 100 + np.arange(len(q))})
    values = value_table(end_table(lower, ending), 0.08).monthly_annuity.sel(sex="male", age=range(100, 121, 5))
    assert values.values == pytest.approx(annuities, abs=0.0011)  # his rates have three decimals
    if "cap" in ending:  # where they are exact
        assert values.values[-2:].round(4).tolist() == annuities[-2:]


def test_life_expectancy_at_110_in_working_paper_85():
    """Its Table 5.1. S1PML stands in for S2PML, which is not public: by 110 both are at the endings' caps."""
    for preset, published in (("rp2000", 1.991), ("rp2014", 1.499)):
        values = value_table(end_table(read_rates(2385), preset), 0)
        assert round(values.life_expectancy.sel(age=110).item(), 3) == published


@pytest.mark.parametrize("year", [2010, 2014, 2026])
def test_cohort_values_match_a_sum_year_by_year(year):
    table, scale = read_rates(2790).assign_attrs(table_year=2014), read_scale(2798)
    rate = scale.improvement.sel(sex="male").to_series()
    alive, annuity, insurance, years_lived = 1.0, 0.0, 0.0, 0.5
    for t, age in enumerate(range(70, 116)):
        q = table.q.sel(age=age).item()
        if age < 115:
            q *= np.prod([1 - rate[min(y, 2030), age] for y in range(2015, year + t + 1)])
            q /= np.prod([1 - rate[y, age] for y in range(year + t + 1, 2015)])
        insurance += alive * q / 1.04 ** (t + 1)
        alive *= 1 - q
        annuity, years_lived = annuity + alive / 1.04 ** (t + 1), years_lived + alive
    values = value_table(table, 0.04, scale, year).sel(sex="male", age=70)
    found = values.cohort_annuity, values.cohort_insurance, values.cohort_life_expectancy
    assert found == pytest.approx((annuity, insurance, years_lived))


def test_a_scale_is_never_stretched_in_silence():
    table = read_rates(2790)
    assert "cohort_annuity" not in value_table(table, 0.04)
    with pytest.raises(OldestError, match="Give `table_year`"):
        value_table(table, 0.04, read_scale(2798))
    with pytest.raises(OldestError, match="starts in 2000"):
        value_table(table.assign_attrs(table_year=1990), 0.04, read_scale(2798))
    with pytest.raises(OldestError, match="no improvement for males"):
        value_table(table, 0.04, read_scale(923))
    short = read_scale({"rate": 0.01}).sel(age=slice(95, None))
    assert "used at 18-94" in warnings_of(value_table(table, 0.04, short))[0]


def test_liability_and_ratios_to_the_base(tmp_path):
    (tmp_path / "p.csv").write_text("Sex,Age,Annual pension\nM,70,1000\nF,99.25,400\nM,70,1000\nTotal,,2400\n")
    settings = {"endings": ["s2", "forced"], "base": "forced", "pensioners": tmp_path / "p.csv", "improvement": 0.01}
    summary = compare_endings(read_rates(CPM), **settings).summary
    a = summary.true_monthly_annuity.sel(ending="s2", group="all")
    by_hand = 2000 * a.sel(sex="male", age=70) + 400 * (a.sel(sex="female", age=[99, 100]) * [0.75, 0.25]).sum()
    rows = liability_rows(summary).set_index("ending")
    assert rows.liability["s2"] == pytest.approx(by_hand.item()) and (rows.cohort_liability > rows.liability).all()
    assert rows.liability_relative_to_base.tolist() == [rows.liability["s2"] / rows.liability["forced"], 1]
    due = compare_endings(read_rates(CPM), **settings, payments="monthly_in_advance").summary
    assert (due.liability - summary.liability).values == pytest.approx(2400 / 12)
    values = value_rows(summary).query("quantity == 'insurance' and sex == 'male' and age == 90")
    assert values.relative_to_base.tolist() == pytest.approx((values.value / values.value.iloc[1]).tolist())


@pytest.mark.parametrize("row", ["M,17,5", "M,116,5", "F,70,5"])
def test_a_pensioner_outside_the_table_stops_the_valuation(tmp_path, row):
    (tmp_path / "p.csv").write_text(f"sex,age,pension\nM,70,1\n{row}\n")
    with pytest.raises(OldestError, match=r"p.csv, line 3: the pensioner.s age or sex is outside the table"):
        compare_endings(read_rates(2790), endings=["forced"], pensioners=tmp_path / "p.csv")


def test_an_ending_that_cannot_work_is_named():
    with pytest.raises(OldestError, match="Ending flat: for males, the ending does not bring q"):
        compare_endings(read_rates(2385), endings={"s1": None, "flat": {"extension": "constant", "closure": "pattern"}})


def test_only_the_ending_that_joins_simulated_rates_is_marked():
    population = read_rates(CPM).assign_attrs(simulated=1, table_year=2020)
    comparison = compare_endings(
        read_rates(2385), {"p": population}, high_ages={"population": "p"}, endings=["s1", "cpm2014"], table_year=2003
    )
    assert [table.attrs["simulated"] for table in comparison.tables.values()] == [0, 1]
    assert comparison.summary.attrs["simulated"] and "are for 2003" in warnings_of(comparison.summary)[0]
