# yaml-language-server: $schema=../study.schema.json
# Every part of a projection, on made-up data. docs/methods/lee-carter.md explains each.
title: A stochastic improvement scale

populations:
  demo:
    simulate: {}

projections:
  national:
    title: A made-up nation
    # For real data, replace the next line with `hmd: USA`, or with `deaths:` and `exposures:`,
    # and add `population:` to use inferred exposure from age 95.
    simulate: {}
    model: age_period_cohort
    long_term_rate: 0.015             # remove it to follow the model's own view
    draws: 1000
    outliers:
      shocks:
        - {rise: 0.15, once_in: 50}   # a pandemic that these data do not hold
    ex_post: {fit_to: 2003, draws: 200}   # and from every fifth year after
    insured:
      simulate: {pace: 1.2, smoker_trend: 0.02}   # or  experience: data/insured.csv
    tables:
      population: {population: demo}
      insured: {population: demo, scale: insured, valuation_year: 2026}
      aa: {population: demo, scale: aa}

  paper:
    title: The same nation, by Lee-Carter
    simulate: {}
    trend_change: 0.0055              # an allowance for a turn of the trend, which Li, Hardy and Tan do not have
    tables:
      population: {population: demo}
