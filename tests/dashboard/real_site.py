"""Runs of a synthetic network with a contract, a load, engines, a compressor, spot sales and a peak window.

Two cells at the works make gas, each 0.1 t/h from 1 MW. An office at a site of its own draws 300 kW, and sheds it above
500 a MWh. Power costs 40 a MWh, 300 at 18:00, and 900 at 19:00 on 2 June. The contract's wind blows on odd days.
"""

import pandas as pd
import yaml

import twin
from tests.dashboard.names import CASE_NAME, LIME, MODE

GAS, LOAD, CONTRACT, ENGINE = LIME, "<i>office", "<b>wind", "<b>genset"
WEEK = {"year": 2023, "start": "2023-05-31", "end": "2023-06-04"}
UNITS = {("works", name): count for name, count in (("cell", 2), ("sun", 1), (ENGINE, 1), ("stack", 1), ("sphere", 2))}
DESIGN = twin.Design(UNITS | {("gate", CONTRACT): 2}, {("gate", "works"): 1, ("works", "yard"): 1})


def _asset(capital_cost, **more):
    return {"capital_cost": capital_cost, "lifetime_years": 10, **more}


_CELL = {"reaction": {"water": -1, GAS: 1}, "max_tons_per_hour": 0.1, "kwh_per_ton": 10_000}
CASE = {
    "name": f"{CASE_NAME}, contracted",
    "synthetic": True,
    "currency": "EUR",
    "timezone": "Europe/Berlin",
    "interest_rate": 0,
    "shortfall_penalty": 0.1,
    "locations": "locations.csv",
    "demand": {"town": {GAS: {"tons_per_month": [90] * 5 + [150] + [90] * 6}}},
    "suppliers": {"town": ["water", "diesel"]},
    "chemicals": {
        "water": {"molar_mass": 10, "price_per_ton": 5},
        "diesel": {"molar_mass": 200, "price_per_ton": 600},
        GAS: {
            "molar_mass": 10,
            "price_per_ton": 2000,
            "delivery": "daily",
            "spot_per_ton": 700,
            "clean": {"premium_per_ton": 100, "matching": "hour"},
        },
    },
    "plants": {"cell": _asset(100_000, base_chemical=GAS, storage_tons={GAS: 0}, modes={MODE: _CELL, "off": {}})},
    "generators": {
        "sun": _asset(200_000, capacity_kw=1000, capacity_factors="sun.parquet", cost_per_mwh=2),
        ENGINE: _asset(
            30_000, capacity_kw=150, fuel={"chemical": "diesel", "tons_per_mwh": 0.25}, carbon_kg_per_mwh=700
        ),
        "stack": _asset(30_000, capacity_kw=100, fuel={"chemical": GAS, "tons_per_mwh": 0.2}),
    },
    "contracts": {
        CONTRACT: {"capacity_kw": 1000, "price_per_mwh": 55, "available": 4, "capacity_factors": "wind.parquet"}
    },
    "loads": {LOAD: {"kw": 300, "lost_per_mwh": 500, "site": "yard"}},
    "tanks": {"sphere": _asset(10_000, chemical=GAS, tons=1, kwh_per_ton=500)},
    "grid": {
        "voltage_kv": 20,
        "import_limit_kw": 2500,
        "export_limit_kw": 0,
        "line": {"resistance_ohm_per_km": 0.1, "capacity_kw": 9000, "capital_cost_per_km": 1000, "lifetime_years": 40},
    },
    "market": {
        "prices": "prices.parquet",
        "tariff": {"peak_windows": [{"per_kw": 1, "months": "6-8", "weekdays": "weekday", "hours": "9-11"}]},
    },
    "planning": {"days_per_month": 1},
}


def write_case(folder):
    folder.mkdir()
    time = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", tz="Europe/Berlin")
    spike = time.strftime("%m-%d %H") == "06-02 19"
    for name, columns in (
        ("sun", dict.fromkeys(("works", "yard"), 1.0 * ((time.hour >= 9) & (time.hour < 17)))),
        ("wind", {"factor": 0.5 * (time.day % 2)}),
        ("prices", {"price_per_mwh": 40.0 + 260 * (time.hour == 18) + 860 * spike}),
    ):
        pd.DataFrame({"time": time, **columns}).to_parquet(folder / f"{name}.parquet")
    places = "works,site,50,10\nyard,site,50,10.03\ngate,pcc,50.03,10\ntown,partner,50.02,10.04\n"
    (folder / "locations.csv").write_text(f"name,role,latitude,longitude\n{places}")
    (folder / "case.yaml").write_text(yaml.safe_dump(CASE, sort_keys=False))


def make_runs(case, runs):
    plan = twin.plan(case, runs / "contracted", design=DESIGN, valued_on="days", jobs=1)
    week = twin.replay(plan, out=runs / "contracted-week", **WEEK)
    state, forecast = week.write_dispatch_inputs("2023-06-02")
    twin.dispatch(plan, state=state, forecast=forecast, out=runs / "contracted-tomorrow")
