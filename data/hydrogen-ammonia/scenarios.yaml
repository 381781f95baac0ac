# For `twin whatif PLAN scenarios.yaml --out DIR`.
year: 2024
scenarios:
  as-it-was: {}
  calm: {weather: {scale: {wind: 0.85}}}
  cheap-middays: {prices: {by_hour: {11-16: 0.4}}, replan: true}
sweeps:
  hydrogen:
    vary: set.chemicals.H2.price_per_ton
    values: {from: 2500, to: 6500, step: 2000}
risk:
  history: {method: years}
