"""Runs of a synthetic plant at one site: off-grid, and on the grid with a tariff beside what stands already.

Four cells make gas, each 0.1 t/h from 1 MW. A loop turns it into fuel, ton for ton, and costs 50 to start. The sun
gives 6 MW from 08:00 to 16:00, but none on 3 June. Capital costs a tenth of its price a year.
"""

import pandas as pd
import yaml

import twin
from tests.dashboard.names import CASE_NAME, LIME, MODE

FUEL, BATTERY = LIME, "<b>pack"
WEEK = {"year": 2023, "start": "2023-05-31", "end": "2023-06-05"}
DESIGN = {"cell": 4, "loop": 1, "sun": 6, BATTERY: 2, "sphere": 3}


def _asset(capital_cost, **more):
    return {"capital_cost": capital_cost, "lifetime_years": 10, **more}


_CELL = {"reaction": {"water": -1, "gas": 1}, "max_tons_per_hour": 0.1, "kwh_per_ton": 10_000}
_LOOP = {"reaction": {"gas": -1, FUEL: 1}, "min_tons_per_hour": 0.1, "max_tons_per_hour": 0.2, "kwh_per_ton": 2000}
OFF_GRID = {
    "name": CASE_NAME,
    "synthetic": True,
    "currency": "EUR",
    "timezone": "Europe/Berlin",
    "interest_rate": 0,
    "shortfall_penalty": 0.1,
    "demand": {"port": {FUEL: {"tons_per_month": 130}}},
    "suppliers": {"well": ["water"]},
    "chemicals": {
        name: {"molar_mass": 10, "price_per_ton": price} for name, price in (("water", 5), ("gas", 0), (FUEL, 2000))
    },
    "plants": {
        "cell": _asset(100_000, base_chemical="gas", storage_tons={"gas": 0}, modes={MODE: _CELL, "off": {}}),
        "loop": _asset(
            500_000, base_chemical=FUEL, storage_tons={"gas": 0}, modes={"hot": _LOOP | {"start_cost": 50}, "cold": {}}
        ),
    },
    "generators": {"sun": _asset(200_000, capacity_kw=1000, capacity_factors="sun.parquet")},
    "batteries": {BATTERY: _asset(50_000, power_kw=500, energy_kwh=4000, wear_per_mwh=1)},
    "tanks": {"sphere": _asset(10_000, chemical="gas", tons=1)},
    "grid": {"import_limit_kw": 0, "export_limit_kw": 0},
    "planning": {"days_per_month": 1},
}
TARIFF = OFF_GRID | {
    "name": f"{CASE_NAME}, connected",
    "existing": "existing.yaml",
    "chemicals": OFF_GRID["chemicals"]
    | {FUEL: OFF_GRID["chemicals"][FUEL] | {"clean": {"premium_per_ton": 100, "matching": "hour"}}},
    "grid": {"import_limit_kw": 1500, "export_limit_kw": 1000},
    "market": {
        "prices": "prices.parquet",
        "carbon_kg_per_mwh": 400,
        "tariff": {
            "import_fee_per_mwh": 8,
            "monthly_peak_per_kw": 4,
            "coincident_peak": {"per_kw_year": 20, "months": [6], "system_load": "load.parquet"},
        },
    },
}


def write_cases(folder):
    folder.mkdir()
    time = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", tz="Europe/Berlin")
    day = time.strftime("%m-%d")
    for name, column, values in (
        ("sun", "site", 1.0 * ((time.hour >= 8) & (time.hour < 16) & (day != "06-03"))),
        ("prices", "price_per_mwh", 40.0 + 60 * (time.hour == 18)),
        ("load", "load_mw", 1000.0 + (time.hour == 17) * (100 + 500 * (day == "06-02"))),
    ):
        pd.DataFrame({"time": time, column: values}).to_parquet(folder / f"{name}.parquet")
    standing = {"units": {"site": {"cell": 4, "loop": 1, "sun": 4}}}
    for name, content in (("off-grid", OFF_GRID), ("tariff", TARIFF), ("existing", standing)):
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    (folder / "outages.csv").write_text("kind,name,start,hours\nunit,site/loop/1,2023-06-01 10:00,2\n")


def make_runs(cases, runs):
    design = twin.Design({("site", name): count for name, count in DESIGN.items()})
    for name, valued_on in (("off-grid", "hours"), ("tariff", "days")):
        plan = twin.plan(cases / f"{name}.yaml", runs / name, design=design, valued_on=valued_on, jobs=1)
        week = twin.replay(plan, out=runs / f"{name}-week", outages=cases / "outages.csv", **WEEK)
        state, forecast = week.write_dispatch_inputs("2023-06-02")
        twin.dispatch(plan, state=state, forecast=forecast, out=runs / f"{name}-tomorrow")
