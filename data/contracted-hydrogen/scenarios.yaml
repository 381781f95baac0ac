# For `twin whatif PLAN scenarios.yaml --out DIR`.
year: 2024
scenarios:
  as-it-was: {}
  on-real-forecasts: {forecast: day-ahead}
  matched-by-month: {set: {chemicals.H2.clean.matching: month}}
sweeps:
  contract-price:
    vary: set.contracts.wind.price_per_mwh
    values: [48, 64]
