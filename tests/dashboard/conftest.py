"""A run of every kind, from a small case whose names are awkward on purpose.

One kiln makes up to 1 t/h of lime, worth 100 a ton, from 1 MWh. Power costs 40 a MWh, and 400 at 18:00 each day, when
the kiln stops. The town orders 700 t a month, more than the kiln can make in some months. The clock is Berlin's.
"""

import os
import shutil

import pandas as pd
import pytest

import twin
from tests.dashboard import one_site, real_site
from tests.dashboard.names import CASE_NAME, LIME, MODE, SITE, TOWN

CASE = f"""
name: '{CASE_NAME}'
synthetic: true
currency: EUR
timezone: Europe/Berlin
interest_rate: 0.05
shortfall_penalty: 0
locations: locations.csv
demand: demand.csv
chemicals:
  '{LIME}': {{molar_mass: 56, price_per_ton: 100, transport_per_ton_km: 1}}
plants:
  kiln:
    capital_cost: 876000
    lifetime_years: 10
    available: 1
    base_chemical: '{LIME}'
    modes:
      '{MODE}': {{reaction: {{'{LIME}': 1}}, min_tons_per_hour: 0.2, max_tons_per_hour: 1, kwh_per_ton: 1000}}
      cold: {{}}
generators:
  wind: {{capacity_kw: 1000, capital_cost: 876000, lifetime_years: 20, available: 1, capacity_factors: wind.parquet}}
grid:
  voltage_kv: 20
  line: {{resistance_ohm_per_km: 0.1, capacity_kw: 9000, capital_cost_per_km: 1000, lifetime_years: 40}}
market: {{prices: prices.parquet}}
planning: {{years: [2023], days_per_month: 1}}
"""
SCENARIOS = {
    "year": 2023,
    "end": "01-01",
    "scenarios": {"dearer": {"prices": {"scale": 2}, "description": CASE_NAME}},
    "sweeps": {"power": {"vary": "prices.shift", "values": [0, 30]}},
    "risk": {"history": {}},
}


def write_case(folder):
    folder.mkdir()
    (folder / "case.yaml").write_text(CASE)
    places = f"name,role,latitude,longitude\n{SITE},site,50,10\ngate,pcc,50.03,10\n{TOWN},partner,50,10.02\n"
    (folder / "locations.csv").write_text(places)
    demand = "".join(f"{TOWN},{LIME},{month},700\n" for month in range(1, 13))
    (folder / "demand.csv").write_text("consumer,chemical,month,tons\n" + demand)
    time = pd.date_range("2023-01-01", "2023-12-31 23:00", freq="h", tz="Europe/Berlin")
    pd.DataFrame({"time": time, "price_per_mwh": 40.0 + 360 * (time.hour == 18)}).to_parquet(folder / "prices.parquet")
    pd.DataFrame({"time": time, SITE: 0.25 * (1 + time.day % 2)}).to_parquet(folder / "wind.parquet")
    (folder / "outages.csv").write_text(f"kind,name,start,hours\nunit,{SITE}/kiln/1,2023-10-30 08:00,3\n")


def make_runs(case, runs):
    study = twin.study(case, runs / "study", jobs=1)
    plan = shutil.copytree(study.path / "plan", runs / "plan")
    twin.validate(plan, out=runs / "validation", jobs=1)
    days = {"year": 2023, "start": "2023-10-28", "end": "2023-11-01"}
    autumn = twin.replay(plan, out=runs / "autumn", outages=case / "outages.csv", forecast="persistence", **days)
    state, forecast = autumn.write_dispatch_inputs("2023-10-29")
    twin.dispatch(plan, state=state, forecast=forecast, out=runs / "tomorrow")
    twin.whatif(plan, SCENARIOS, runs / "whatif", jobs=1)
    empty = twin.plan(case, runs / "void", design=twin.Design(), jobs=1)
    twin.replay(empty, out=runs / "void-day", year=2023, start="2023-01-01", end="2023-01-01")


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """The folder of runs, which no test may change. Parallel test processes make it once between them."""
    import fcntl

    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "dashboard"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "case").exists():
            write_case(folder / "case")
            make_runs(folder / "case", folder / "runs")
            one_site.write_cases(folder / "one-site")
            one_site.make_runs(folder / "one-site", folder / "runs")
            real_site.write_case(folder / "real-site")
            real_site.make_runs(folder / "real-site", folder / "runs")
    return folder / "runs"


@pytest.fixture
def folder_of(runs, tmp_path):
    """Makes a folder that holds copies of just the named runs."""

    def make(*names):
        (tmp_path / "runs").mkdir()
        for name in names:
            shutil.copytree(runs / name, tmp_path / "runs" / name)
        return tmp_path / "runs"

    return make
