# yaml-language-server: $schema=../study.schema.json
# From made-up members to a liability; and Ramonat and Kaufhold's case study. It needs no download and no file of your own.
title: A pension scheme, from its members to its liability

populations:
  nation:
    title: A made-up nation
    simulate: {}                             # for a real one:  hmd: CAN  or  deaths: data/deaths.csv
    table_method: model

schemes:
  fund:
    title: A made-up fund
    experience:                              # one row for each member; replace with your own file
      path: example:members                  # its truth is 90% of the standard in offices, and 115% in works
      period: ["2015-01-01", "2019-12-31"]
      factors: [sector]
    standard:                                # CPM2014, moved by scale CPM-B to each year of exposure
      soa: {female: 2791, male: 2790}
      table_year: 2014
      improvement: {soa: {female: 2799, male: 2798}}
    national: {population: nation}           # checks ages 90 and over for unreported deaths
    weighting: amounts
    scale_amounts_by: exposure
    models: [gompertz, perks, makeham_perks] # percentages of the standard are ranked beside these
    choose: credible_percentage              # remove it to take the first in the ranking
    endings:
      own: {closure: {age: 115}}             # the chosen model to the end
      howard_steps:
    improvement: {soa: {female: 2799, male: 2798}}
    valuation_year: 2020                     # the members in force at the end of the period are valued
    increases: 0.02
    spouse: {share: 0.6, married: {female: 0.5, male: 0.75}}

  cpm:
    title: CPM2014 male experience
    experience: example:cpm2014_male_lives   # deaths and exposure at ages 55-95
    models: [gompertz, makeham, perks, beard, makeham_perks, makeham_beard,
             gm_0_3, gm_0_4, gm_0_5, gm_1_3, gm_1_4, gm_2_2, gm_2_3, pspline, whittaker]
    high_ages: {soa: 2790}                   # CPM2014 itself, for 2014; or {population: NAME} for a table built here
    endings: [howard_splice, cpm2014, s2, cmi08, rp2014, kannisto_derivatives, gompertz_derivatives]
    table_year: 2004                         # the middle of the experience, 1999-2008
    improvement: {soa: 2798}                 # scale CPM-B, for cohort values
