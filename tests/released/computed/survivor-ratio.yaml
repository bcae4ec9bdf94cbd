# An office's file by single ages, with the survivors scaled to its counts.
populations:
  survivor-ratio:
    deaths: {path: data/deaths.csv, sex: male}
    years: [1997, 2021]
    method: survivor_ratio
    official: data/counts.csv
    constrain_from: 90
