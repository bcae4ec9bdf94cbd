# yaml-language-server: $schema=workflow/study.schema.json
# The study: what to compute. Every setting is in docs/reference/settings.md.

populations:
  model:                       # becomes results/model/
    # Made-up deaths, of Canada's size. For real ones, replace the next line with one of:
    #   deaths: data/CANdeath.txt    a file of your own
    #   hmd: CAN                     a download, with HMD_USER and HMD_PASSWORD set
    simulate: {}
    table_method: model        # the table, its forecast and intervals, from the mortality model: docs/methods/model.md
    # years: [1970, 2005]      # calendar years of deaths; default: 1970 to the last
    # table_year: 2026         # default: the last year of data
    # shock_years: [2020]      # years whose excess will pass; default: the model finds large ones

  demo:                        # the same deaths by Howard's method, as his paper has it; not needed for the table above
    simulate: {}
    # extend_from: 103         # last graduated age before the 0.02 steps; default: from the data
    backtest: {}               # rank the methods and tables on this population's own past
    sampling: {}               # sampling intervals for the table

validation:                    # prove both tables on known truths; remove it to save a minute
  model_scenarios: 20          # a quick choice for the demo: remove it for all 100

schemes:
  fund:                        # a scheme's own experience, graduated and ended: docs/guides/scheme-review.md
    experience: example:cpm2014_male_lives   # or your own, or your members: oldest init scheme
    high_ages: {population: demo}            # the table that a splice joins
    endings: [howard_splice, s2, rp2014, kannisto_derivatives]   # the first is the base
    improvement: 0.01                        # for cohort values
    pensioners: example:pensioners           # made up; or your own list

projections:
  trend:                       # an improvement scale with margins: docs/methods/lee-carter.md
    simulate: {ages: [85, 104]}              # made up; for real data,  hmd: USA
    model: age_period_cohort                 # our own forecast; remove it for Lee-Carter
    # long_term_rate: 0.015                  # converge to a rate of your own
    tables: {demo: {population: demo}}       # the table above, projected with intervals
    draws: 200                               # quick choices for the demo: remove these three for real work
    horizon: 30
    p_spline: false
