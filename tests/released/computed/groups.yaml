# Member records by amounts, with a table for each sector, valued with no improvement.
schemes:
  groups:
    experience: {path: "example:members", period: [2015-01-01, 2019-12-31], factors: [sector]}
    weighting: amounts
    models: [gompertz, perks]
    endings: [howard_steps]
    payments: yearly_in_arrears
    increases: 0.03
    spouse: {share: 0.5, married: 0.7}
