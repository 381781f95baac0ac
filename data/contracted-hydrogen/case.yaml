# Hydrogen for a bus depot, made beside a glassworks on wind that is bought by contract. All of it is synthetic.
name: Wadden Quay contracted hydrogen (synthetic)
synthetic: true              # labels every result; remove it once the data is your own
currency: EUR
timezone: Europe/Amsterdam
interest_rate: 0.06
shortfall_penalty: 0.5
year: cyclic
demand: {bus-depot: {H2: {tons_per_year: 1095}}}
suppliers: {utilities: [Water]}
planning: {years: [2023], days_per_month: 3}   # 2022 and 2024 stay unseen, for `twin validate`

chemicals:
  H2:
    molar_mass: 2.016
    price_per_ton: 5600
    delivery: daily          # 3 t every day, at any hour of it
    spot_per_ton: 1500       # what the gate pays for any other tons
    clean: {premium_per_ton: 2200, matching: hour}
  O2:    {molar_mass: 31.998, price_per_ton: 0, disposal_per_ton: 0}   # vented
  Water: {molar_mass: 18.015, price_per_ton: 3}
plants:
  electrolyser:
    capital_cost: 7200000
    fixed_cost_per_year: 190000
    lifetime_years: 18
    available: 4
    storage_tons: {H2: 0}
    base_chemical: H2
    modes:
      electrolysis: {reaction: {Water: -1, H2: 1, O2: 0.5}, max_tons_per_hour: 0.1, kwh_per_ton: 52000}
      standby: {}
tanks:
  hydrogen-tank: {chemical: H2, tons: 2, kwh_per_ton: 1200, tons_per_hour: 0.15, capital_cost: 760000, fixed_cost_per_year: 8000, lifetime_years: 25}

contracts:
  wind: {capacity_kw: 5000, price_per_mwh: 56, available: 8, capacity_factors: history/wind.parquet, forecasts: history/wind-forecast.parquet}
loads:
  glassworks: {kw: history/works.parquet, lost_per_mwh: 4000}

grid: {import_limit_kw: 20000, export_limit_kw: 0}
market:
  prices: history/prices.parquet
  day_ahead_prices: history/day-ahead-prices.parquet
  tariff:
    import_fee_per_mwh: 9
    peak_windows:
      - {per_kw: 8, months: 11-2, weekdays: weekday, hours: 16-19}
