# A small study that makes every kind of result, for the reference of variables.
populations:
  a_model:
    deaths: example:deaths
    official: example:population
    use_official: true
    table_method: model
    correct_ages: true
    life_tables: {}
    backtest: {cuts: [2012, 2012]}
    sampling: {scenarios: 3}
  b_recipe:
    deaths: example:deaths
    exposures: example:exposures
    years: [1990, 2019]
    life_tables: {pool: 3, abridged: true}
validation: {scenarios: 2, tables: [canada], scales: [flat]}
schemes:
  fund:
    experience: {path: "example:fund", period: [2015-01-01, 2019-12-31]}
    standard: {soa: {female: 2791, male: 2790}, table_year: 2014, improvement: 0.01}
    national: {population: a_model}
    models: [credible_percentage]
    endings: {own: {closure: {age: 115}}}
    improvement: {projection: a_ours}
    valuation_year: 2020
    retirement_age: 65
    revaluation: 0.025
    risk: {levels: [0.9]}
    member_values: true
projections:
  a_ours:
    simulate: {ages: [90, 94], years: [1998, 2019]}
    model: age_period_cohort
    long_term_rate: 0.015
    draws: 50
    p_spline: false
    ex_post: {fit_to: 2013, draws: 50}
    tables: {own: {population: b_recipe}}
  b_lee_carter:
    simulate: {ages: [88, 92], years: [2000, 2020]}
    trend_change: 0.0055
    draws: 50
    insured: {simulate: {years: 15}}
