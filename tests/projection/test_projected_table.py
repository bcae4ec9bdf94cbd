import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pymort import MortXML

from oldest.datasets import warnings_of
from oldest.errors import OldestError
from oldest.projection.exports import export_fitted_scale, export_projected_table
from oldest.projection.factors import improvement_factor
from oldest.projection.projected_table import chosen_table, project_table
from oldest.schemes.comparison import compare_endings
from oldest.tables.fixed_scales import fixed_factors
from tests import projecting

AGES = np.arange(90, 116)


def table(last=1.0, **attrs):
    q = np.append(np.linspace(0.15, 0.6, 25), last)
    return xr.Dataset(
        {"q": (("sex", "age"), [q])}, {"sex": ["male"], "age": AGES}, {"table_year": 2019, "interest": 0.03} | attrs
    )


def annuity_by_hand(q, log_factor, start):
    """At age 90, `start` years on. `log_factor(term, age)` is at the scale's ages."""
    alive, value = 1.0, 0.0
    for years, age in enumerate(AGES):
        share = 1 if age <= 99 else (115 - age) / 16
        alive *= (1 - q[years]) ** np.exp(share * log_factor(start + years, min(age, 99)))
        value = value + alive / 1.03 ** (years + 1)
    return value


@pytest.mark.parametrize("last", [1.0, 0.6])
def test_a_cohort_annuity_and_its_interval_match_a_sum_by_hand(last):
    scale, q = projecting.scale().sel(sex="male"), table(last)["q"][0].to_numpy()
    projected = project_table(table(last), projecting.scale(), valuation_year=2024).sel(sex="male", age=90)
    best = annuity_by_hand(q, lambda term, age: term * scale["w"].sel(age=age).item(), 5)
    paths = annuity_by_hand(
        q, lambda term, age: (scale["index_paths"][:, term] * scale["response_paths"].sel(age=age)).to_numpy(), 5
    )
    assert projected["cohort_annuity"] == pytest.approx(best)
    np.testing.assert_allclose(
        projected["cohort_annuity_quantile"][[0, -1]], np.quantile(paths, [0.025, 0.975]), rtol=1e-5
    )
    assert projected["static_annuity"] == pytest.approx(annuity_by_hand(q, lambda *_: 0, 0))
    assert projected["q"].sel(year=2039) == pytest.approx(1 - 0.85 ** improvement_factor(scale, 20).sel(age=90).item())
    assert any("the scale ends at age 99" in each for each in warnings_of(projected))


def test_a_schemes_ending_is_chosen_and_valued_as_the_scheme_values_it():
    compared = compare_endings(table().sel(age=slice(100)), endings=["howard_steps", "constant"], interest=0.02)
    for ending in (None, "constant"):
        theirs = compared.tables[ending or "howard_steps", "all"]
        ours = project_table(chosen_table(compared.summary, ending), "aa")
        xr.testing.assert_allclose(ours["static_annuity"], theirs["annuity"])
    with pytest.raises(OldestError, match="no ending 'forced'"):
        chosen_table(compared.summary, "forced")


def test_published_factors():
    ages, ten = np.array([40, 50, 70, 85, 95]), np.array([10])
    assert fixed_factors("vbt_2001", "male", ages, ten)[0] == pytest.approx(np.array([1, 0.995, 0.99, 0.995, 1]) ** 10)
    assert fixed_factors("vbt_2001", "female", ages, ten)[0] == pytest.approx(
        np.array([1, 0.9975, 0.995, 0.995, 1]) ** 10
    )
    assert fixed_factors("aa", "male", np.array([65, 101]), ten)[0] == pytest.approx([0.986**10, 1])
    by_hand = [0.13 + 0.87 * 0.45, 0.565 + 0.435 * 0.58, 1]
    assert fixed_factors("cmi_92", "male", np.array([50, 85, 111]), 2 * ten)[0] == pytest.approx(by_hand)
    in_two_steps = fixed_factors("cmi_92", "male", ages, ten) * fixed_factors("cmi_92", "male", ages, ten, 2002)
    assert in_two_steps == pytest.approx(fixed_factors("cmi_92", "male", ages, 2 * ten))


def test_a_published_scale_multiplies_q_and_has_no_interval():
    projected = project_table(table(), "aa").sel(sex="male")
    assert projected["q"].sel(year=2029, age=[90, 115]).to_numpy() == pytest.approx([0.15 * 0.996**10, 1])
    assert "probability" not in projected.dims


@pytest.mark.parametrize(
    ("given", "settings", "words"),
    [
        (table(table_year=None), {}, "does not give its `table_year`"),
        (table(), {"table_year": 2010}, "is a table for 2019, not 2010"),
        (table(), {"valuation_year": 2010}, "must be from the table's year"),
        (table(1.2), {}, "from 0 to 1"),
        (table().assign_coords(sex=["female"]), {}, "none for that sex"),
    ],
)
def test_mistakes_are_named(given, settings, words):
    with pytest.raises(OldestError, match=words):
        project_table(given, projecting.scale().sel(sex=["male"]), **settings)


@pytest.mark.filterwarnings("ignore")
def test_exported_improvement_applied_to_q_gives_the_projected_table(tmp_path):
    scale = projecting.scale().sel(sex=["male"], age=slice(90, 99))
    base = xr.Dataset({"q": -np.expm1(-scale["base"])}, attrs={"table_year": 2019, "interest": 0.03})
    export_fitted_scale(scale, tmp_path / "scale.nc", "Test")
    export_projected_table(project_table(base, scale), tmp_path / "table.nc", "Test")
    improvement = MortXML((tmp_path / "scale.xml").read_text("utf-8-sig")).Tables[0].Values["vals"][95]
    rates = pd.read_csv(tmp_path / "table.csv", index_col=["age", "year"])
    np.testing.assert_allclose(rates["q"][95, 2019] * (1 - improvement).cumprod(), rates["q"][95][1:])
    assert ((rates["q_lower"] <= rates["q"] + 1e-7) & (rates["q"] <= rates["q_upper"] + 1e-7)).all()

    w, v = pd.read_csv(tmp_path / "scale_parameters.csv", index_col="age").loc[95, ["w", "v"]]
    factors = pd.read_csv(tmp_path / "scale_factors.csv", index_col=["age", "term"])
    assert factors["confidence_0.75"][95, 20] == pytest.approx(np.exp(20 * w + 0.67449 * (20 * v) ** 0.5))
    assert all(set(pd.read_csv(path)["data"]) == {"simulated"} for path in tmp_path.glob("*.csv"))
