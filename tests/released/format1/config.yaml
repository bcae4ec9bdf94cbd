# Every kind of result, small. Commit 6759b70 wrote those beside it, and saved p_spline.nc again with just 20 paths.
populations:
  small:
    simulate: {size: 0.5, years: [1990, 2020]}
    official: official.csv
    backtest: {cuts: [2012, 2012]}
    sampling: {scenarios: 3}
  ours:
    simulate: {size: 0.5, years: [1998, 2020]}
    method: age_period_cohort
validation: {scenarios: 2, tables: [canada], scales: [flat]}
schemes:
  fund:
    experience: example:cpm2014_male_lives
    models: [gompertz, makeham_perks]
    high_ages: {population: small}
    endings: [howard_splice, s2]
    improvement: 0.01
    table_year: 2020
    pensioners: example:pensioners
projections:
  trend:
    simulate: {ages: [85, 92], years: [1995, 2020]}
    fit: poisson
    draws: 50
    horizon: 5
    ex_post: {fit_to: 2015, draws: 50}
    insured: {simulate: {years: 15, selection: [-0.5]}}
    tables: {small: {population: small}}
