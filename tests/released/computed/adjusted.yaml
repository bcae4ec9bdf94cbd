# A percentage and an age rating, a scale by age alone, and spouses on a table of another year.
schemes:
  adjusted:
    table: {soa: {female: 2791, male: 2790}, table_year: 2014, percentage: {female: 92, male: 110}, age_rating: -1}
    improvement: {soa: {female: 923, male: 924}}
    valuation_year: 2020
    interest: 0.02
    payments: yearly_in_advance
    pensioners: data/pensions.csv
    member_values: true
    retirement_age: 65
    spouse: {age_gap: 5, before_retirement: false, table: {soa: {female: 823, male: 824}, table_year: 1983}}
