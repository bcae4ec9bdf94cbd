"""A small result of every kind that a public function returns."""

from functools import cache

import oldest

CPM2014 = {"soa": {"female": 2791, "male": 2790}, "table_year": 2014}
PENSIONS = {"pensioners": "example:pensioners", "valuation_year": 2020}

MAKERS = {
    "read_deaths": lambda: oldest.read_deaths("example:deaths"),
    "read_population": lambda: oldest.read_population("example:population"),
    "read_exposures": lambda: oldest.read_exposures("example:exposures"),
    "read_period_pair": lambda: oldest.read_period_pair("example:deaths", "example:exposures"),
    "read_experience": lambda: oldest.read_experience("example:fund", period=(2015, 2019)),
    "read_pensioners": lambda: oldest.read_pensioners("example:pensioners"),
    "read_rates": lambda: oldest.read_rates(CPM2014),
    "read_scale": lambda: oldest.read_scale(2798),
    "read_scale, by age": lambda: oldest.read_scale({"rate": 0.01}),
    "read_standard": lambda: oldest.read_standard(CPM2014 | {"improvement": 0.01}, [2015, 2019]),
    "assemble_cohorts": lambda: oldest.assemble_cohorts(made("read_deaths")),
    "infer_exposure": lambda: oldest.infer_exposure(made("assemble_cohorts"), "age_period_cohort"),
    "build_table": lambda: oldest.build_table(made("infer_exposure"), table_method="model"),
    "build_table, Howard's": lambda: oldest.build_table(made("infer_exposure"), draws=False),
    "graduate_rates": lambda: oldest.graduate_rates(made("infer_exposure")),
    "estimate_improvement": lambda: oldest.estimate_improvement(made("infer_exposure")),
    "check_quality": lambda: oldest.check_quality(
        made("assemble_cohorts"), made("infer_exposure"), table_method="model"
    ),
    "count_living": lambda: oldest.count_living(made("infer_exposure"), horizon=3),
    "observed_rates": lambda: oldest.observed_rates(made("read_period_pair"), years=(2020, 2022)),
    "life_table": lambda: oldest.life_table(made("observed_rates"), year=2021, both_sexes=True),
    "simulate_history": lambda: oldest.simulate_history(ages=(70, 89), years=(2000, 2019)),
    "forecast_rates": lambda: oldest.forecast_rates(made("simulate_history"), draws=100),
    "make_basis": lambda: oldest.make_basis(CPM2014, made("forecast_rates")),
    "value_table": lambda: oldest.value_table(made("make_basis"), 0.04, valuation_year=2020),
    "value_pensions": lambda: oldest.value_pensions(made("make_basis"), **PENSIONS),
    "longevity_risk": lambda: oldest.longevity_risk(made("make_basis"), levels=[0.75, 0.9], **PENSIONS),
    "annuity_factors": lambda: oldest.annuity_factors(made("read_rates"), guarantee=[0, 5]),
    "life_expectancy_at_65": lambda: oldest.life_expectancy_at_65(made("read_rates"), 2020, improvement=0.01),
    "project_table": lambda: oldest.project_table(made("read_rates"), made("forecast_rates"), interest=0.04),
    "fit_lee_carter": lambda: oldest.fit_lee_carter(made("simulate_history")),
    "fit_projection": lambda: oldest.fit_projection(made("simulate_history"), fit="poisson"),
    "bootstrap_projection": lambda: oldest.bootstrap_projection(made("fit_projection"), 20),
    "estimate_scale": lambda: oldest.estimate_scale(made("fit_projection"), made("bootstrap_projection")),
    "improvement_factor": lambda: oldest.improvement_factor(made("estimate_scale"), 20),
    "simulate_portfolio": lambda: oldest.simulate_portfolio(made("fit_projection")),
    "relate_insured": lambda: oldest.relate_insured(
        *map(made, ("simulate_portfolio", "fit_projection", "estimate_scale"))
    ),
    "scale_for_group": lambda: oldest.scale_for_group(made("relate_insured"), "smoker"),
    "actual_to_expected": lambda: oldest.actual_to_expected(made("read_experience"), made("read_standard")),
    "check_high_ages": lambda: oldest.check_high_ages(made("read_experience"), made("read_standard")),
    "graduate_experience": lambda: oldest.graduate_experience(made("read_experience"), models=["gompertz", "perks"]),
    "tabulate_experience": lambda: oldest.tabulate_experience(made("read_experience"), ["sex"]),
    "fit_law": lambda: oldest.fit_law(made("tabulate_experience"), "gompertz"),
    "fit_smoother": lambda: oldest.fit_smoother(made("tabulate_experience").sum("sex"), "whittaker"),
    "end_table": lambda: oldest.end_table(made("graduate_experience"), "howard_steps"),
}


@cache
def made(name):
    return MAKERS[name]()
