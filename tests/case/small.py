"""A small synthetic case, as files."""

from functools import cache

import numpy as np
import pandas as pd

CASE = """\
name: Small
synthetic: true
timezone: America/Chicago
interest_rate: 0.05
shortfall_penalty: 1
locations: locations.csv
demand: demand.csv
suppliers:
  well: [water]
chemicals:
  water: {molar_mass: 18, price_per_ton: 1}
  H2: {molar_mass: 2, price_per_ton: 4000}
  O2: {molar_mass: 32, price_per_ton: 0}
plants:
  electrolyser:
    capital_cost: 1000000
    lifetime_years: 20
    base_chemical: H2
    modes:
      on:
        reaction: {water: -2, H2: 2, O2: 1}
        min_tons_per_hour: 0.01
        max_tons_per_hour: 0.02
        kwh_per_ton: 50000
      off:
generators:
  solar:
    capacity_kw: 1000
    capital_cost: 900000
    lifetime_years: 25
    available: 5
    capacity_factors: solar.csv
grid:
  voltage_kv: 12
  line: {resistance_ohm_per_km: 0.5, capacity_kw: 3000, capital_cost_per_km: 2000, lifetime_years: 30}
market:
  prices: prices.csv
  price_index: {2023: 2, 2024: 1}
planning:
  years: [2023]
"""
LOCATIONS = """\
name,role,latitude,longitude
east,site,35.01,-90.01
west,site,35.02,-90.05
gate,pcc,35.05,-90.03
well,partner,35.1,-90.1
works,partner,34.9,-90.2
"""
HOURS = pd.date_range("2023-01-01", "2025-01-01", freq="h", inclusive="left", tz="America/Chicago")


def price_at(time):
    """A price from which the local month, day and hour can be read: 6 June, 13:00 costs 606.13."""
    return np.round(time.month * 100 + time.day + time.hour / 100, 2)


@cache
def files():
    time = [hour.isoformat() for hour in HOURS]
    sun = np.sin((HOURS.tz_convert("Etc/GMT+6").hour + 0.5 - 6) / 12 * np.pi).to_numpy().clip(0)
    solar = pd.DataFrame({"time": time, "east": sun * (0.5 + HOURS.day / 100), "west": sun * 0.8}).round(4)
    return {
        "case.yaml": CASE,
        "locations.csv": LOCATIONS,
        "demand.csv": "consumer,chemical,month,tons\n" + "".join(f"works,H2,{m},{m + 0.5}\n" for m in range(1, 13)),
        "prices.csv": pd.DataFrame({"time": time, "price_per_mwh": price_at(HOURS)}).to_csv(index=False),
        "solar.csv": solar.to_csv(index=False),
    }


def write_case(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files().items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def drop(path, *starts):
    """Remove the lines that start with any of `starts`."""
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(line for line in lines if not line.startswith(starts)))


def assert_same_data(a, b):
    assert list(a.locations.items()) == list(b.locations.items())
    assert list(a.demand.items()) == list(b.demand.items())
    pd.testing.assert_series_equal(a.prices, b.prices, check_exact=True)
    assert list(a.capacity_factors) == list(b.capacity_factors)
    for name, table in a.capacity_factors.items():
        pd.testing.assert_frame_equal(table, b.capacity_factors[name], check_exact=True)
