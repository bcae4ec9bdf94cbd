"""Every kind of table with every kind of scale, in every function that takes them, against plain sums."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import oldest
from oldest.datasets import packed, unpacked
from oldest.tables.values import moved_by
from tests.basis.kinds import SCALES, TABLES, rates_and_year

YEAR, INTEREST = 2025, 0.03


def cohort(rates, moved, sex, age, start):
    """The q that a life of that age in `YEAR` will meet, the chance of outliving each, and the annuity in arrears."""
    met = [q if q == 1 else moved(q, sex, x, start, YEAR + x - age) for x, q in sorted(rates[sex].items()) if x >= age]
    alive, each = 1.0, []
    for q in met:
        alive *= 1 - q
        each.append(alive)
    return met, each, sum(p / (1 + INTEREST) ** (t + 1) for t, p in enumerate(each))


@pytest.mark.parametrize("table_name", TABLES)
@pytest.mark.parametrize("scale_name", SCALES)
def test_a_table_with_a_scale_gives_the_plain_sums(table_name, scale_name):
    table, (scale, moved), (rates, start) = TABLES[table_name](), SCALES[scale_name](), rates_and_year(table_name)
    lives = [(sex, max(rates[sex].index.min() + 1, 85)) for sex in rates.index.unique("sex")]
    members = pd.DataFrame([(*life, 100) for life in lives], columns=["sex", "age", "pension"])
    paid = {"valuation_year": YEAR, "payments": "yearly_in_arrears"}

    basis = oldest.make_basis(table, scale)
    annuities = [
        oldest.value_table(table, INTEREST, scale, YEAR, draws=False),
        oldest.value_table(basis, INTEREST, valuation_year=YEAR, draws=False),
        oldest.project_table(table, scale, interest=INTEREST, valuation_year=YEAR, horizon=15),
    ]
    pensions = [
        oldest.value_pensions(table, members, INTEREST, improvement=scale, draws=False, **paid),
        oldest.value_pensions(basis, members, INTEREST, draws=False, **paid),
    ]
    assert basis["q"].dims == ("sex", "year", "age")
    for place, (sex, age) in enumerate(lives):
        met, alive, annuity = cohort(rates, moved, sex, age, start)
        found = [each["cohort_annuity"].sel(sex=sex, age=age) for each in annuities]
        found += [each["value"][place] / 100 for each in pensions]
        np.testing.assert_allclose(found, annuity, rtol=1e-6)
        life = oldest.life_table(basis, born=YEAR - age).sel(sex=sex)
        np.testing.assert_allclose(life["q"].sel(age=slice(age, None))[: len(met)], met, rtol=1e-6)
        assert life["e"].sel(age=age) == pytest.approx(sum(alive) + 0.5, rel=1e-6)
        period = basis["q"].sel(year=YEAR), oldest.life_table(basis, year=YEAR)["q"], annuities[2]["q"].sel(year=YEAR)
        np.testing.assert_allclose([each.sel(sex=sex, age=age) for each in period], met[0], rtol=1e-6)


@pytest.mark.parametrize("scale_name", SCALES)
def test_every_scale_gives_a_risk_and_can_be_kept_without_its_draws(scale_name):
    table, scale = TABLES["published"](), SCALES[scale_name]()[0]
    life = pd.DataFrame({"sex": ["male"], "age": 85, "pension": 1})
    risk = oldest.longevity_risk(table, life, improvement=scale, valuation_year=YEAR)
    run_off, one_year = risk["standard_deviation"].sel(source="trend").to_numpy()
    assert 0 < one_year < run_off if risk["measured"].sel(source="trend") else one_year == run_off == 0
    kept = unpacked(xr.Dataset({"kept": packed(moved_by(table, scale).scale.without_draws(), "")})["kept"])
    again = oldest.value_pensions(table, life, improvement=kept, valuation_year=YEAR, draws=False)
    assert again["liability"] == pytest.approx(risk["liability"].item(), rel=1e-9)
