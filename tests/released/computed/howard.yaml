# Howard's recipe with his judgments given, moved to a later year.
populations:
  howard:
    simulate: {years: [1980, 2015]}
    extend_from: {female: 104, male: 102}
    past_improvement: 0.005
    table_year: 2025
    interest: 0.025
    living: {horizon: 4, at: mid_year}
