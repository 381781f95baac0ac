# Ammonia from wind and sun alone, at one invented site. The costs, demand and weather are synthetic.
name: Cape Sirocco off-grid ammonia (synthetic)
synthetic: true              # labels every result; remove it once the data is your own
timezone: UTC+02:00
interest_rate: 0.065
shortfall_penalty: 0         # a ton that is not made is only a lost sale
year: cyclic                 # stores end the year as they began it, and the loop may be running as it begins
demand: {terminal: {NH3: {tons_per_year: 18000}}}
suppliers: {utilities: [Water, N2]}
grid: {import_limit_kw: 0, export_limit_kw: 0}
planning: {years: [2022, 2023]}   # 2024 stays unseen, for `twin validate`

chemicals:
  NH3:   {molar_mass: 17.031, price_per_ton: 1150}
  H2:    {molar_mass: 2.016,  price_per_ton: 0}
  O2:    {molar_mass: 31.998, price_per_ton: 0, disposal_per_ton: 0}   # vented
  N2:    {molar_mass: 28.014, price_per_ton: 15}
  Water: {molar_mass: 18.015, price_per_ton: 4}
plants:
  electrolyser:
    capital_cost: 10400000
    fixed_cost_per_year: 280000
    lifetime_years: 18
    storage_tons: 0
    base_chemical: H2
    modes:
      electrolysis: {reaction: {Water: -1, H2: 1, O2: 0.5}, max_tons_per_hour: 0.2, kwh_per_ton: 51000}
      standby: {}
  ammonia-loop:
    capital_cost: 19000000
    fixed_cost_per_year: 500000
    lifetime_years: 25
    available: 1
    storage_tons: {H2: 0}
    base_chemical: NH3
    modes:
      synthesis: {reaction: {N2: -0.5, H2: -1.5, NH3: 1}, min_tons_per_hour: 0.4, max_tons_per_hour: 2, kwh_per_ton: 650, start_cost: 9000}
      cold: {}
generators:
  wind:  {capacity_kw: 7000, capital_cost: 9800000, fixed_cost_per_year: 225000, lifetime_years: 25, capacity_factors: history/wind.parquet}
  solar: {capacity_kw: 10000, capital_cost: 7600000, fixed_cost_per_year: 128000, lifetime_years: 30, capacity_factors: history/solar.parquet}
batteries:
  battery: {power_kw: 1000, energy_kwh: 4000, round_trip_efficiency: 0.88, capital_cost: 820000, fixed_cost_per_year: 14000, lifetime_years: 15}
tanks:
  hydrogen-tank: {chemical: H2, tons: 5, capital_cost: 2600000, fixed_cost_per_year: 26000, lifetime_years: 25}
