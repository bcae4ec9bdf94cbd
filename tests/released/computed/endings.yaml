# Period values of one graduation under endings of each kind, closed and not.
schemes:
  endings:
    experience: example:cpm2014_male_lives
    models: [makeham_perks]
    high_ages: {soa: 2790}
    endings: [howard_splice, less_than_one, coale_kisker, s2, rp2014, kannisto_derivatives]
    interest: 0.06
    pensioners: example:pensioners
