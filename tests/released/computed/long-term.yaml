# Our forecast with a long-term rate, on a published table from before its last year.
schemes:
  earlier:
    table: {soa: {female: 2791, male: 2790}, table_year: 2014}
projections:
  long-term:
    simulate: {ages: [60, 99], years: [1990, 2020], seed: 2}
    model: age_period_cohort
    long_term_rate: 0.0125
    convergence_years: 15
    horizon: 40
    p_spline: false
    tables: {earlier: {scheme: earlier, valuation_year: 2026}}
