# For `twin whatif PLAN scenarios.yaml --out DIR`.
year: 2024
scenarios:
  as-it-was: {}
  calm: {weather: {scale: {wind: 0.85}}}
  no-weather-forecast: {forecast: persistence}
  battery-out-in-winter:
    outages: [{kind: battery, name: site/battery, start: 2024-01-08 00:00, hours: 1000}]
sweeps:
  start-cost:
    vary: set.plants.ammonia-loop.modes.synthesis.start_cost
    values: [3000, 30000]
