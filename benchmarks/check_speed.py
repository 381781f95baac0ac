"""`twin check` on the reference case, and how checking and importing grow with ten times the rows.

python benchmarks/check_speed.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CASE = Path(os.environ.get("TWIN_REFERENCE_DATA", Path(__file__).parents[2] / "shared")) / "cases" / "west-texas"
YEARS = 10

# Measured inside the process and after its imports, so that start-up does not flatter the growth.
PROBE = """
import json, re, sys, time, twin
def mebibytes(field):
    return int(re.search(field + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024
function, options = getattr(twin, sys.argv[1]), json.loads(sys.argv[3])
before, started = mebibytes("VmRSS"), time.process_time()
function(sys.argv[2], **options)
print(json.dumps([time.process_time() - started, mebibytes("VmHWM") - before]))
"""


def probe(function, path, **options):
    """CPU seconds and added peak MiB of one call."""
    command = [sys.executable, "-c", PROBE, function, str(path), json.dumps(options)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def whole_command():
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "twin", "check", CASE], check=True, capture_output=True)
    return time.perf_counter() - started


def synthetic_history(folder, years):
    """The reference case with `years` of random history, and the same prices as a market's long table."""
    (folder / "history").mkdir(parents=True)
    for name in ("case.yaml", "locations.csv", "demand.csv"):
        shutil.copyfile(CASE / name, folder / name)
    hours = pd.date_range("2011", str(2011 + years), freq="h", inclusive="left")
    index = pd.Index(np.char.add(np.datetime_as_string(hours.to_numpy(), "s"), "-06:00"), name="time")
    random = np.random.default_rng(0)
    prices = random.normal(40, 20, len(hours)).round(2)
    pd.DataFrame({"price_per_mwh": prices}, index).to_csv(folder / "history" / "prices.csv")
    sites = pd.read_csv(CASE / "locations.csv").query("role == 'site'")["name"]
    pd.DataFrame(random.random((len(hours), len(sites))).round(4), index, sites).to_csv(folder / "history" / "wind.csv")
    shutil.copyfile(folder / "history" / "wind.csv", folder / "history" / "solar.csv")
    dates = hours.strftime("%m/%d/%Y %I:%M:%S %p")
    zones = [pd.DataFrame({"Date": dates, "Price": prices, "Zone": zone}) for zone in ("NORTH", "WEST")]
    pd.concat(zones).to_csv(folder / "download.csv", index=False)


def main():
    if not CASE.is_dir():
        sys.exit(f"No reference case in {CASE}: set TWIN_REFERENCE_DATA.")
    print(f"twin check on the reference case: {min(whole_command() for _ in range(3)):.1f} s (target: about 3 s)")
    checks, imports = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for years in (YEARS, 10 * YEARS):
            folder = Path(scratch) / str(years)
            synthetic_history(folder, years)
            checks.append(probe("check_case", folder))
            imports.append(probe("import_prices", folder / "download.csv", series="WEST", timezone="UTC-06:00"))
    for name, (small, large) in (("check", checks), ("import prices", imports)):
        for what, unit, before, after in zip(("time", "memory"), ("CPU s", "MiB"), small, large, strict=True):
            print(
                f"{name}, {YEARS} to {10 * YEARS} years, {what}: {before:.1f} to {after:.1f} {unit}, "
                f"{after / before:.1f} times (target: at most 12)"
            )


if __name__ == "__main__":
    main()
