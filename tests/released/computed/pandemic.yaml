# A model table from deaths alone, after a pandemic whose excess fades; and a scheme that is measured against it.
populations:
  pandemic:
    deaths: data/deaths.csv
    table_method: model
    from_age: 80
    excess_half_life: 2
    table_year: 2026
    interest: 0.03
    living: {horizon: 10}
schemes:
  national-standard:
    experience: {path: "example:members", period: [2015-01-01, 2019-12-31]}
    standard: {population: pandemic}
    ages: [80, 100]
    models: [percentage]
    younger_ages: {soa: {female: 2791, male: 2790}, table_year: 2014}
    improvement: {population: pandemic}
    valuation_year: 2020
