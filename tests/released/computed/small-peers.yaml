# A small population that shares the trend of a large one.
populations:
  small:
    simulate: {size: 0.05, years: [2000, 2019], seed: 3}
    table_method: model
    share_with: [large]
  large:
    simulate: {size: 3, years: [1995, 2019], improvement: 0.015}
    table_method: model
    step: 0.03
