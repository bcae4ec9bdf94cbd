# Negative interest, mortality that rises, pensions that fall, and a valuation before the table's year.
schemes:
  worsening:
    table: {soa: {female: 823, male: 824}, table_year: 2020}
    improvement: -0.005
    valuation_year: 2012
    interest: -0.005
    payments: monthly_in_advance
    increases: -0.01
    pensioners: data/pensions.csv
    member_values: true
    retirement_age: 60
    revaluation: 0
