"""Known truths: Howard's validation, the same for the model table, and a nation that does the unexpected."""

import numpy as np
import pytest

import oldest
from bench.national import OURS
from evidence.pages import EVIDENCE, documented, row
from oldest.settings.validation.scenarios import ValidationSettings
from oldest.simulation.pandemic import simulate_nation
from oldest.validation.model_scenarios import validate_model
from oldest.validation.model_summary import summarise_model_validation
from oldest.validation.scenarios import validate_scenarios
from oldest.validation.summary import summarise_validation, summary_rows


@pytest.fixture(scope="module")
def howards():
    summary = summarise_validation(validate_scenarios(case, range(100)) for case in ValidationSettings().cases())
    assert summary["passed"].all() and not oldest.warnings_of(summary)
    return summary


@pytest.fixture(scope="module")
def rows(howards):
    return summary_rows(howards).set_index(["quantity", "age", "table", "scale"]).sort_index()


def test_mean_inferred_q95_is_within_0_8_percent_in_all_12_cases(howards, rows):
    errors = rows["mean"]["inferred", 95] / rows["mean"]["actual", 95] - 1
    documented(EVIDENCE, "within 0.8% | {:+.2%} to {:+.2%} |", howards["bias"].min(), howards["bias"].max())
    assert len(errors) == 12 and errors.abs().max() < 0.008


@pytest.mark.parametrize(
    ("quantity", "label", "published", "rounding"),
    [
        ("inferred/simulated", "no improvement; 1%", (0.003, 0.005), 0.0005),
        ("annuity inferred/simulated", "The same for the annuity at 95", (0.0037, 0.0053), 0.00005),
    ],
)
def test_spreads_are_the_papers(rows, quantity, label, published, rounding):
    spreads = [rows["sd"][quantity, 95, "canada", scale] for scale in ("none", "flat")]
    documented(EVIDENCE, label + " | {:.4f}; {:.4f} |", *spreads)
    # Two standard deviations from 100 scenarios each differ by 10% through chance.
    assert all(abs(ours - his) < 2 * 0.1 * his + rounding for ours, his in zip(spreads, published, strict=True))


def test_values_are_the_papers_but_for_its_slip(rows):
    annuity, insurance = (rows["mean"][f"{name} actual", 95, "canada", "none"] for name in ("annuity", "insurance"))
    assert annuity == pytest.approx(1.9931, abs=0.015) and insurance == pytest.approx(0.885, abs=0.001)


def test_our_survivors_on_the_papers_simulations():
    scales = ["none", "flat", "age", "cohort", "pandemic"]
    his, ours = (
        np.array(
            [
                abs(validate_scenarios(f"canada.{scale}.{method}", range(100))["survivors"] - 1).mean()
                for scale in scales
            ]
        )
        for method in ("howard", OURS)
    )
    row(EVIDENCE, "`howard`", ".1%", *his)
    row(EVIDENCE, "`age_period_cohort`", ".1%", *ours)
    assert ours[:-1].mean() < his[:-1].mean() and ours[-1] < his[-1]


def test_the_model_table_passes_howards_validation():
    summary = summarise_model_validation(
        validate_model(case, range(100)) for case in ValidationSettings().model_cases()
    )
    cases = {"Howard's twelve: the mean": summary.isel(case=slice(12)).mean("case")}
    worst = summary.isel(case=slice(12))
    cases["and the worst"] = worst.min("case").assign(bias=worst["bias"].isel(case=abs(worst["bias"]).argmax("case")))
    cases |= {label: summary.isel(case=place) for place, label in enumerate(("A pandemic", "A turn", "A plateau"), 12)}
    for label, one in cases.items():
        figures = one[["bias", "held"]].sel(quantity=["q95", "q100", "q110"]).to_dataarray().T.to_numpy().ravel()
        row(EVIDENCE, label, "+.1% .0% +.1% .0% +.1% .0%", *figures)
    assert not oldest.warnings_of(summary)


TRUTHS = {
    "Nothing unusual": ({}, 95),
    "An excess of 15% in the last year": ({"excess": [0.15]}, 95),
    "16% and 8% in the last two": ({"excess": [0.16, 0.08]}, 95),
    "The same in 2011-12, when no year is given room": ({"excess": [0.16, 0.08], "last_year": 2012}, 95),
    "Improvement turns 1.5% a year worse, 7 years before the end": ({"turn": (7, 0.015), "last_year": 2019}, 95),
    "or 1.5% better": ({"turn": (7, -0.015), "last_year": 2019}, 95),
    "1.5% worse, 14 years before the end": ({"turn": (14, 0.015), "last_year": 2019}, 95),
    "Ten years at 95+ alone, with mortality rising by 0.7% a year": ({"turn": (36, 0.015), "last_year": 2019}, 95),
    "The hazard levels off at 105: q110": ({"plateau": 105}, 110),
}


@pytest.mark.parametrize("label", TRUTHS)
def test_a_nation_that_does_the_unexpected(label):
    (truth, age), errors, held = TRUTHS[label], [], []
    for seed in range(24):
        deaths, underlying = simulate_nation(np.random.default_rng(seed), **truth)
        cohorts = oldest.assemble_cohorts(deaths)
        cohorts = cohorts.sel(year=slice(2010, None), age=slice(95, None)) if "Ten" in label else cohorts
        table = oldest.build_table(oldest.infer_exposure(cohorts, OURS, check_ages=False), table_method="model").sel(
            age=age
        )
        true = underlying[:, age - 95]
        errors.append(table["q"] / true - 1)
        held.append((table["q_low"] <= true) & (true <= table["q_high"]))
    row(EVIDENCE, label, "+.1% .1% .0%", np.mean(errors), np.abs(errors).mean(), np.mean(held))
    assert np.mean(held) >= 0.8


def test_small_populations_all_get_a_table():
    held = []
    for seed in range(40):
        deaths, underlying = simulate_nation(np.random.default_rng(seed), size=0.002, excess=[0.1])
        exposure = oldest.infer_exposure(oldest.assemble_cohorts(deaths), OURS, check_ages=False)
        table = oldest.build_table(exposure, table_method="model").sel(age=95)
        assert "unsound_fit" not in [each.kind for each in oldest.warnings_of(table)]
        held.append((table["q_low"] <= underlying[:, 0]) & (underlying[:, 0] <= table["q_high"]))
    documented(EVIDENCE, "all 40 get a table, and its interval for q95 holds the truth in {:.0%}", np.mean(held))
    assert np.mean(held) >= 0.85
