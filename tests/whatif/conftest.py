"""A site small enough to work out on paper.

One kiln makes up to 1 t/h of lime from nothing, with 1 MWh a ton. Lime sells at 100 a ton, without limit or freight.
Power costs 40 a MWh in 2023 and 60 in 2024. A 1 MW turbine runs at 0.5 in 2023 and 0.25 in 2024. Lines lose nothing
to speak of and cost nothing. The kiln costs 87,600 a year and the turbine 43,800, all capital: 15 an hour in 2023.
So an hour of 2023 earns 100 - 0.5 * 40 - 15 = 65.
"""

import socket
import subprocess
import sys
from contextlib import ExitStack

import pandas as pd
import pytest

import twin

CASE = """
name: Paper kiln
synthetic: true
timezone: Europe/Berlin
interest_rate: 0
shortfall_penalty: 0
locations: locations.csv
demand: demand.csv
chemicals:
  lime: {molar_mass: 56, price_per_ton: 100}
plants:
  "=kiln":
    capital_cost: 876000
    lifetime_years: 10
    available: 1
    base_chemical: lime
    modes:
      firing: {reaction: {lime: 1}, max_tons_per_hour: 1, kwh_per_ton: 1000}
      cold: {}
generators:
  wind: {capacity_kw: 1000, capital_cost: 876000, lifetime_years: 20, available: 2, capacity_factors: wind.parquet}
grid:
  voltage_kv: 20
  line: {resistance_ohm_per_km: 0.0001, capacity_kw: 9000, capital_cost_per_km: 0, lifetime_years: 40}
market: {prices: prices.parquet}
planning: {years: [2023], days_per_month: 1}
"""


@pytest.fixture(scope="session")
def kiln(tmp_path_factory):
    """The plan of one kiln and one turbine."""
    folder = tmp_path_factory.mktemp("kiln")
    (folder / "case.yaml").write_text(CASE)
    places = "name,role,latitude,longitude\nhill,site,50,10\ngate,pcc,50.01,10\ntown,partner,50,10.01\n"
    (folder / "locations.csv").write_text(places)
    demand = "".join(f"town,lime,{month},1000\n" for month in range(1, 13))
    (folder / "demand.csv").write_text("consumer,chemical,month,tons\n" + demand)
    time = pd.date_range("2023-01-01", "2024-12-31 23:00", freq="h", tz="Europe/Berlin")
    later = time.year - 2023
    pd.DataFrame({"time": time, "price_per_mwh": 40.0 + 20 * later}).to_parquet(folder / "prices.parquet")
    pd.DataFrame({"time": time, "hill": 0.5 - 0.25 * later}).to_parquet(folder / "wind.parquet")
    design = 'units: {hill: {"=kiln": 1, wind: 1}}\nlines: [{from: hill, to: gate, circuits: 1}]\n'
    (folder / "design.yaml").write_text(design)
    return twin.plan(folder, folder / "plan", design=folder / "design.yaml", jobs=1)


@pytest.fixture
def one_day():
    """The top of a scenarios file that replays 1 January 2023."""
    return {"year": 2023, "end": "01-01"}


@pytest.fixture
def scheduler(tmp_path):
    """A real `dask scheduler` and two `dask worker` processes on the loopback address.

    Each has a folder of its own, so no relative path means the same to two of them.
    """
    distributed = pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *local]
    with ExitStack() as stack:
        for number, arguments in enumerate([["scheduler", "--port", str(port), *local], worker, worker]):
            home = tmp_path / f"dask-{number}"
            home.mkdir()
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments], cwd=home, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address
