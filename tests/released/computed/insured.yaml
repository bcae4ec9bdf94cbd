# Our forecast, carried over to insured smokers and non-smokers.
schemes:
  annuitants:
    table: {soa: {female: 823, male: 824}, table_year: 2020}
projections:
  insured:
    simulate: {ages: [50, 84], years: [1995, 2020], seed: 3}
    model: age_period_cohort
    horizon: 20
    p_spline: false
    insured: {simulate: {years: 20, smoker_trend: 0.02}}
    tables:
      all: {scheme: annuitants, scale: insured, zero_at: 105}
      smoker: {scheme: annuitants, scale: smoker}
