# For `twin whatif PLAN scenarios.yaml --out DIR`.
year: 2024
scenarios:
  as-it-was: {}
  power-doubles: {prices: {scale: 2}, replan: true}
  winter-storm:
    prices:
      spikes: {start: 02-13, end: 02-17, price_per_mwh: 5000}
sweeps:
  caustic:
    vary: set.chemicals.NaOH.price_per_ton
    values: [180, 280, 380]
