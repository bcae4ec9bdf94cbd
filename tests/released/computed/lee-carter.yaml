# Lee-Carter and its rivals, on a population's table and on a scheme's.
populations:
  base:
    simulate: {size: 0.5, years: [1990, 2020]}
schemes:
  spliced:
    experience: example:cpm2014_male_lives
    models: [perks]
    high_ages: {population: base}
    endings: [howard_splice]
    table_year: 2020
projections:
  lee-carter:
    simulate: {ages: [55, 99], years: [1990, 2020]}
    fit: poisson
    draws: 500
    horizon: 25
    tables:
      population: {population: base, valuation_year: 2030}
      scheme: {scheme: spliced, interest: 0.03}
      p-spline: {scheme: spliced, scale: p_spline}
      aa: {scheme: spliced, scale: aa}
      cmi-92: {scheme: spliced, scale: cmi_92, valuation_year: 2025}
