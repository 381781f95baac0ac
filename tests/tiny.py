"""Cases small enough to solve on paper, and seeded random ones.

The default has one site `a`, 10 km from the coupling point. Its plant turns a ton of free `ore` into a ton of `metal`,
worth 100, with 1 MWh. Nothing else costs anything, and the line is all but lossless.
"""

import copy
import math

import numpy as np

from twin.case.case import EARTH_RADIUS_KM, Case, Location
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.case.settings.schema import CaseSpec

SMELT = {"reaction": {"ore": -1, "metal": 1}, "max_tons_per_hour": 1, "kwh_per_ton": 1000}
PLANT = {"capital_cost": 0, "lifetime_years": 10, "base_chemical": "metal", "modes": {"on": SMELT, "off": {}}}
WIND = {"capacity_kw": 1000, "capital_cost": 0, "lifetime_years": 10, "capacity_factors": "wind.csv"}
SPEC = {
    "name": "tiny",
    "timezone": "UTC",
    "interest_rate": 0,
    "shortfall_penalty": 0,
    "locations": "locations.csv",
    "demand": "demand.csv",
    "suppliers": {"mine": ["ore"]},
    "chemicals": {"ore": {"molar_mass": 50, "price_per_ton": 0}, "metal": {"molar_mass": 50, "price_per_ton": 100}},
    "plants": {"smelter": PLANT},
    "generators": {"wind": WIND},
    "grid": {
        "voltage_kv": 10,
        "line": {"resistance_ohm_per_km": 1e-4, "capacity_kw": 1e5, "capital_cost_per_km": 0, "lifetime_years": 10},
    },
    "market": {"prices": "prices.csv"},
}


def place(role, north_km=0.0, east_km=0.0):
    return Location(role, math.degrees(north_km / EARTH_RADIUS_KM), math.degrees(east_km / EARTH_RADIUS_KM))


def tiny_case(changes=None, demand=None, places=None):
    """`changes` maps dotted keys to values."""
    spec = copy.deepcopy(SPEC)
    for key, value in (changes or {}).items():
        *path, last = key.split(".")
        section = spec
        for name in path:
            section = section.setdefault(name, {})
        section[last] = copy.deepcopy(value)
    locations = {
        "a": place("site", 10),
        "pcc": place("pcc"),
        "mine": place("partner", 13),
        "town": place("partner", 30),
    }
    demand = {("town", "metal", 1): 1000.0} if demand is None else demand
    return Case(CaseSpec.model_validate(spec), locations | (places or {}), demand)


def hours(prices, wind=None, month=None, hour=None, weight=1.0, sites="abc"):
    """Consecutive hours of one day in January, unless told otherwise. `wind` is a list, or a list for each site."""
    count = len(prices)
    wind = wind if isinstance(wind, dict) else dict.fromkeys(sites, wind or [0] * count)
    return Periods(
        month=np.array(month or [1] * count),
        day=np.ones(count, dtype=int),
        hour=np.array(hour or range(count)),
        weight=np.full(count, float(weight)),
        price_per_mwh=np.array(prices, dtype=float),
        capacity_factors={("wind", site): np.array(values, dtype=float) for site, values in wind.items()},
    )


def random_problem(seed, sites=None, months=2, hours_a_day=6):
    """A case of 3 to 6 sites and its days: random places, costs, land limits, demand, prices and wind.

    The year has few months and short days, so that the full model can be solved to proven optimality.
    """
    rng = np.random.default_rng(seed)
    names = [f"s{k}" for k in range(sites or 3 + seed % 4)]
    places = {name: place("site", *rng.uniform([2, -9], [16, 9])) for name in names}
    places |= {name: place("partner", *rng.uniform(-25, 25, 2)) for name in ("mine", "town", "port")}
    rules = {"min_tons_per_hour": 0.4, "ramp_tons_per_hour": 0.3, "min_stay_hours": int(rng.integers(1, 4))}
    changes = {
        "interest_rate": 0.05,
        "shortfall_penalty": float(rng.uniform(0, 0.5)),
        "chemicals.metal": {"molar_mass": 50, "price_per_ton": 400, "transport_per_ton_km": float(rng.uniform(0.2, 2))},
        "chemicals.ore": {"molar_mass": 50, "price_per_ton": 40, "transport_per_ton_km": 0.4},
        "plants.smelter.capital_cost": float(rng.uniform(3e6, 8e6)),
        "plants.smelter.storage_tons": float(rng.choice([200, 5000])),
        "plants.smelter.max_per_site": int(rng.integers(1, 4)),
        "plants.smelter.modes": {"on": SMELT | rules | {"kwh_per_ton": 2000}, "off": {"min_stay_hours": 2}},
        "generators.wind.capital_cost": float(rng.uniform(5e5, 1.2e6)),
        "generators.wind.available": int(rng.integers(4, 12)),
        "generators.wind.max_per_site": {name: int(rng.integers(0, 6)) for name in names},
        "grid.voltage_kv": 20,
        "grid.line": {
            "resistance_ohm_per_km": float(rng.uniform(0.3, 0.9)),
            "capacity_kw": 6000,
            "capital_cost_per_km": float(rng.uniform(4e3, 4e4)),
            "lifetime_years": 30,
        },
    }
    month = np.repeat(np.arange(1, months + 1), hours_a_day)
    length = sum(DAYS_IN_MONTH.values()) * 24 / months
    demand = {
        (c, "metal", m): float(length * rng.uniform(0.5, 1.6)) for c in ("town", "port") for m in set(month.tolist())
    }
    breeze = rng.beta(1.3, 1.6, len(month))
    wind = {n: np.clip(breeze * rng.uniform(0.7, 1.2) + rng.normal(0, 0.08, len(month)), 0, 1).tolist() for n in names}
    prices = rng.lognormal(3.9, 0.7, len(month)) - 10
    days = hours(prices, wind, month.tolist(), [*range(hours_a_day)] * months, length / len(month) * months)
    case = tiny_case(changes, demand, places)
    return Case(case.spec, {name: spot for name, spot in case.locations.items() if name != "a"}, demand), days
