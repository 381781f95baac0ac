"""A case small enough to solve on paper, and ways to run it.

A kiln makes 1 to 2 t/h of lime, worth 100 a ton, for 1 MWh a ton. Lines are all but lossless, freight is free, there
are no standing costs, and power costs 10 unless a test says otherwise.
"""

import copy
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from twin.case.case import Case, Location
from twin.case.design import Design
from twin.case.hourly.history import history
from twin.case.periods import DAYS_IN_MONTH, Periods
from twin.case.settings.schema import CaseSpec
from twin.inputs.zones import hours_of_year, parse_zone
from twin.operations.replay import simulate
from twin.operations.simulation.outages import outages_from
from twin.operations.simulation.trial import Trial
from twin.runs.folder import RunFolder
from twin.runs.plan import TABLES, save_plan

YEAR = 2023
KILN = {
    "capital_cost": 0,
    "lifetime_years": 10,
    "base_chemical": "lime",
    "modes": {
        "on": {
            "reaction": {"stone": -1, "lime": 1},
            "min_tons_per_hour": 1,
            "max_tons_per_hour": 2,
            "kwh_per_ton": 1000,
        },
        "off": {},
    },
}
SPEC = {
    "name": "Paper kiln",
    "timezone": "UTC",
    "interest_rate": 0,
    "shortfall_penalty": 0,
    "locations": "locations.csv",
    "demand": "demand.csv",
    "suppliers": {"town": ["stone"]},
    "chemicals": {"lime": {"molar_mass": 1, "price_per_ton": 100}, "stone": {"molar_mass": 1, "price_per_ton": 0}},
    "plants": {"kiln": KILN},
    "generators": {
        "wind": {"capacity_kw": 1000, "capital_cost": 0, "lifetime_years": 10, "capacity_factors": "wind.csv"}
    },
    "grid": {
        "voltage_kv": 10,
        "line": {"resistance_ohm_per_km": 1e-5, "capacity_kw": 100_000, "capital_cost_per_km": 0, "lifetime_years": 10},
    },
    "market": {"prices": "prices.csv", "day_ahead_prices": "ahead.csv"},
}
KM = 180 / np.pi / 6371
PLACES = {
    "a": Location("site", 0, KM),
    "b": Location("site", 0, 2 * KM),
    "c": Location("site", KM, KM),
    "pcc": Location("pcc", 0, 0),
    "town": Location("partner", 0, 5 * KM),
}
ONE_KILN = Design({("a", "kiln"): 1}, {("a", "pcc"): 1})
UNLIMITED = {("town", "lime", month): 1e5 for month in range(1, 13)}


def small_case(changes=None, prices=(), wind=(), demand=UNLIMITED):
    """`changes` has dotted keys. `prices` and `wind` are those of the year's first hours; later ones are 10 and 0."""
    spec = copy.deepcopy(SPEC)
    for key, value in (changes or {}).items():
        *parents, last = key.split(".")
        section = spec
        for parent in parents:
            section = section[parent]
        section[last] = value
    time = hours_of_year(YEAR, parse_zone(spec["timezone"])).tz_convert("UTC")
    price = pd.Series(np.pad(np.array(prices, float), (0, len(time) - len(prices)), constant_values=10), time)
    factors = np.pad(np.array(wind, float), (0, len(time) - len(wind)))
    weather = {"wind": pd.DataFrame(dict.fromkeys("abc", factors), time)}
    return Case(CaseSpec.model_validate(spec), PLACES, demand, price, weather, price.clip(upper=50))


def flat_days(price=10, wind=0):
    """A representative day for each month, at one price, or at one for each month."""
    month = np.repeat(np.arange(1, 13), 24)
    weight = np.array([DAYS_IN_MONTH[m] for m in month], float)
    prices = np.broadcast_to(np.array(price, float), 12)[month - 1]
    factors = {("wind", site): np.full(len(month), float(wind)) for site in "abc"}
    return Periods(month, np.ones_like(month), np.tile(np.arange(24), 12), weight, prices, factors)


def trial(case, design=ONE_KILN, start="01-01", end="01-01", outages=(), **changes):
    span = (date.fromisoformat(f"{YEAR}-{day}") for day in (start, end))
    base = Trial(case, design, flat_days(), 0, history(case, YEAR), None, YEAR, *span)
    return replace(base, outages=outages_from(outages, case, design, YEAR, "the test"), **changes)


def run(case, design=ONE_KILN, **options):
    """A replay in memory, which must pass its recheck, and need no fallback unless the solver's time is limited."""
    data = simulate(trial(case, design, **options))
    assert data.summary["recheck"]["faults"] == []
    assert "solver_seconds" in options or data.summary["fallback_days"] == []
    return data


def rates(data, unit="a/kiln/1"):
    units = data.tables["units"]
    return units.loc[units["unit"] == unit, "tons_per_hour"].round(4).tolist()


def write_plan(path, case, design=ONE_KILN, days=None, **summary):
    tables = dict.fromkeys(TABLES, pd.DataFrame({"month": [1]}))
    summary = {"profit": 1e6, "seconds": 0, **summary}
    return save_plan(RunFolder(path, "plan"), case, design, days or flat_days(), tables, summary).path


def rough_weather(seed, hours):
    """Prices with spikes and negative hours, and gusty wind."""
    random = np.random.default_rng(seed)
    prices = 60 + 50 * np.sin(np.arange(hours) / 4) + random.normal(0, 25, hours)
    return (prices + 900 * (random.random(hours) < 0.04)).round(2), random.beta(1, 1.5, hours).round(3)
