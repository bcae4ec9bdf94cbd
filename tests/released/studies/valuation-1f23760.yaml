# yaml-language-server: $schema=../study.schema.json
# The worked example of the guide to schemes. It needs no download and no file of your own.
title: The valuation of a made-up fund

schemes:
  fund:
    experience:
      path: example:fund                       # replace with your own file
      period: ["2015-01-01", "2019-12-31"]
    standard:                                  # CPM2014, moved by scale CPM-B to each year of exposure
      soa: {female: 2791, male: 2790}
      table_year: 2014
      improvement: {soa: {female: 2799, male: 2798}}
    weighting: amounts
    models: [credible_percentage]
    endings:
      own: {closure: {age: 115}}               # that percentage of the standard, to the end
      howard_steps: {from_age: 100}
    improvement: {soa: {female: 2799, male: 2798}}
    valuation_year: 2020
    interest: {1: 0.03, 30: 0.045}             # spot rates by term; or one rate, such as 0.04
    increases: 0.02
    retirement_age: 65
    revaluation: 0.025
    spouse: {share: 0.6, married: 0.7}
