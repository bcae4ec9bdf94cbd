# A published table and a scale by year, with every kind of member on a yield curve.
schemes:
  published:
    table: {soa: {female: 2791, male: 2790}, table_year: 2014}
    improvement: {soa: {female: 2799, male: 2798}}
    valuation_year: 2026
    interest: data/curve.csv
    pensioners: data/pensions.csv
    member_values: true
    increases: 0.025
    retirement_age: {female: 62.5, male: 65}
    revaluation: 0.03
    spouse: {share: 0.6, married: {female: 0.55, male: 0.8}}
