# yaml-language-server: $schema=workflow/study.schema.json
# The study: what to compute. Every setting is in docs/settings.md.

populations:
  demo:                        # becomes results/demo/
    # Made-up deaths, of Canada's size. For real ones, replace the next line with one of:
    #   deaths: data/CANdeath.txt    a file of your own
    #   hmd: CAN                     a download, with HMD_USER and HMD_PASSWORD set
    simulate: {}
    # years: [1970, 2005]      # calendar years of deaths; default: 1970 to the last
    # extend_from: 103         # last graduated age before the 0.02 steps; default: from the data
    # table_year: 2026         # default: the last year of data
    # method: age_period_cohort   # about half the error of the default, howard, and gives intervals
    backtest: {}               # rank the methods on this population's own past
    sampling: {}               # sampling intervals for the table

validation: {}                 # prove the method on 12 known truths; remove it to save half a minute

schemes:
  fund:                        # a scheme's own experience, graduated and ended: docs/schemes.md
    experience: example:cpm2014_male_lives   # or your file of age, deaths and exposure
    high_ages: {population: demo}            # the table that a splice joins
    endings: [howard_splice, s2, rp2014, kannisto_derivatives]   # the first is the base
    improvement: 0.01                        # for cohort values
    pensioners: example:pensioners           # made up; or your own list

projections:
  trend:                       # a Lee-Carter scale with margins: docs/projections.md
    simulate: {ages: [85, 104]}              # made up; for real data,  hmd: USA
    tables: {demo: {population: demo}}       # the table above, projected with intervals
    fit: poisson                             # quick choices for the demo: remove these four for real work
    draws: 200
    horizon: 30
    p_spline: false
