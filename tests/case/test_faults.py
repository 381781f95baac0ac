"""Each mistake in a case is refused with its place and its name; what is only suspicious gets a warning."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import twin
from tests.case.small import drop, edit
from twin.inputs import limits

YAML = "case.yaml"
MISTAKES = {
    "misspelt key": (YAML, "interest_rate", "intrest_rate", ["case.yaml, line 4", "Did you mean 'interest_rate'"]),
    "misspelt inner key": (YAML, "kwh_per_ton", "kwh_per_tonne", ["line 24", "Did you mean 'kwh_per_ton'"]),
    "missing key": (YAML, "    capital_cost: 900000\n", "", ["generators.solar.capital_cost", "missing"]),
    "key twice": (YAML, "name: Small", "name: Small\nname: Other", ["line 2", "'name' stands twice"]),
    "tab": (YAML, "  well:", "\twell:", ["line 9", "indent with spaces"]),
    "unit in a number": (YAML, "voltage_kv: 12", "voltage_kv: 12 kV", ["'12 kV'", "Give a number"]),
    "truth as a number": (YAML, "voltage_kv: 12", "voltage_kv: true", ["grid.voltage_kv", "Give a number"]),
    "not finite": (YAML, "price_per_ton: 4000", "price_per_ton: inf", ["chemicals.H2.price_per_ton"]),
    "percent": (YAML, "interest_rate: 0.05", "interest_rate: 5", ["500%", "0.05"]),
    "later format": (YAML, "name: Small", "name: Small\nformat_version: 2", ["Upgrade"]),
    "zone": (YAML, "America/Chicago", "America/Chigago", ["Did you mean 'America/Chicago'"]),
    "no supplier": (YAML, "well: [water]", "well: [O2]", ["nobody supplies the input 'water'", "line 21"]),
    "unknown supplier": (YAML, "well: [water]", "wel: [water]", ["'wel'", "Did you mean 'well'"]),
    "supplier is a site": (YAML, "well: [water]", "east: [water]", ["'east' is a site"]),
    "unknown chemical": (YAML, "O2: 1}", "o2: 1}", ["Did you mean 'O2'"]),
    "no idle mode": (YAML, "      off:\n", "", ["no mode is idle"]),
    "idle mode with a rate": (YAML, "      off:\n", "      off: {max_tons_per_hour: 1}\n", ["off.reaction"]),
    "no top rate": (YAML, "        max_tons_per_hour: 0.02\n", "", ["max_tons_per_hour"]),
    "rates swapped": (YAML, "min_tons_per_hour: 0.01", "min_tons_per_hour: 0.03", ["0.03 is above"]),
    "no base chemical": (YAML, "H2: 2, ", "", ["lacks the base chemical 'H2'"]),
    "no power": (YAML, "        kwh_per_ton: 50000\n", "", ["exactly one"]),
    "short curve": (YAML, "kwh_per_ton: 50000", "power_curve: [[0.01, 5], [0.015, 9]]", ["cover 0.01 to 0.02"]),
    "falling curve": (YAML, "kwh_per_ton: 50000", "power_curve: [[0.02, 5], [0.01, 9]]", ["rising"]),
    "unknown previous mode": (YAML, "      off:\n", "      off: {min_stay_hours: {onn: 2}}\n", ["Did you mean 'on'"]),
    "negative stay": (YAML, "      off:\n", "      off: {min_stay_hours: {on: -2}}\n", ["min_stay_hours.on", "'-2'"]),
    "made and used": (
        YAML,
        "      off:\n",
        "      off:\n      back: {reaction: {H2: -2, water: 2}, max_tons_per_hour: 1, kwh_per_ton: 0}\n",
        ["'H2' is an input of one mode and a product of another"],
    ),
    "one name twice": (YAML, "  solar:\n", "  electrolyser:\n", ["one of the plants has this name too"]),
    "limit at no site": (YAML, "available: 5", "max_per_site: {easr: 1}", ["Did you mean 'east'"]),
    "no resistance": (YAML, "resistance_ohm_per_km: 0.5", "resistance_ohm_per_km: 0", ["greater than 0"]),
    "pcc on its limit": (YAML, "voltage_kv: 12", "voltage_kv: 12\n  pcc_voltage_pu: 1.05", ["strictly between"]),
    "missing file": (YAML, "prices: prices.csv", "prices: price.csv", ["line 37", "Did you mean 'prices.csv'"]),
    "year without history": (YAML, "[2023]", "[2019]", ["prices.csv: no history for 2019", "2023 to 2024"]),
    "site without weather": ("solar.csv", "time,east,west", "time,east,wset", ["site 'west'", "'wset'"]),
    "kilowatts": ("solar.csv", ",0.7932\n", ",793.2\n", ["solar.csv, line 13", "'west'", "kW"]),
    "unknown consumer": ("demand.csv", "works,H2,3", "wroks,H2,3", ["line 4", "'wroks'", "Did you mean 'works'"]),
    "month 13": ("demand.csv", "H2,12,", "H2,13,", ["line 13", "'13'"]),
    "negative demand": ("demand.csv", ",3.5", ",-3.5", ["line 4", "negative"]),
    "demand twice": ("demand.csv", "H2,12,", "H2,11,", ["line 13", "line 12 too"]),
    "swapped": ("locations.csv", "35.02,-90.05", "-90.05,35.02", ["line 3", "'west'", "swapped"]),
    "swapped within range": ("locations.csv", "35.02,-90.05", "-89.95,35.02", ["'west'", "swapped"]),
    "two coupling points": ("locations.csv", "west,site", "west,pcc", ["exactly one pcc"]),
    "role": ("locations.csv", "west,site", "west,sit", ["Did you mean 'site'"]),
    "conflicting hours": ("prices.csv", "06-30T05:00", "06-30T04:00", ["2023-06-30 04:00 stands twice", "630.05"]),
    "half hours": ("prices.csv", "2023-06-30T05:00", "2023-06-30T05:30", ["not the start of an hour"]),
    "text for a price": ("prices.csv", ",101.02\n", ",high\n", ["line 4", "'high'"]),
}


def faults_of(folder, *overrides):
    with pytest.raises(twin.InputError) as caught:
        twin.load_case(folder, overrides)
    return caught.value.faults


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named(name, folder):
    file, old, new, expected = MISTAKES[name]
    edit(folder / file, old, new)
    message = "\n".join(faults_of(folder))
    assert [text for text in expected if text not in message] == [], message


def test_all_faults_come_at_once_and_each_once(folder):
    for name in ("misspelt inner key", "percent", "no supplier", "site without weather", "unknown consumer", "swapped"):
        file, old, new, _ = MISTAKES[name]
        edit(folder / file, old, new)
    drop(folder / "prices.csv", "2023-06")
    faults = faults_of(folder)
    assert len(faults) == 7, faults
    assert "720 hours, in 2023-06" in faults[-2]


@pytest.mark.parametrize("month", ["2023-01", "2023-12"])
@pytest.mark.parametrize("years", ["[2023]", "[]"])
def test_a_missing_month_at_the_edge_is_named(folder, month, years):
    drop(folder / "prices.csv", month, "2024")
    assert f"in {month}." in "\n".join(faults_of(folder, f"planning.years={years}"))


def test_overrides_are_checked(folder):
    faults = faults_of(folder, "chemicals.h2.price_per_ton=1", "grid.line.capacity_kv=1", "nothing", "name.x=1")
    assert "Did you mean 'H2'" in faults[0]
    assert "dotted.key=value" in faults[1]
    assert "single value" in faults[2]
    assert faults[3].startswith("--set: grid.line.capacity_kv") and "Did you mean 'capacity_kw'" in faults[3]


def test_too_many_sites(folder):
    rows = "".join(f"s{n},site,35,-90\n" for n in range(limits.SITES))
    edit(folder / "locations.csv", "gate,", rows + "gate,")
    assert "limit of 1,000 sites" in faults_of(folder)[0]


def test_a_sound_case_has_no_warning(small):
    assert small.notices == ()


@pytest.mark.parametrize(
    ("file", "old", "new", "warning"),
    [
        (YAML, "O2: 1}", "O2: 2}", "36 g go in and 68 g come out"),
        (YAML, "America/Chicago", "UTC-01:00", "5 hours from the sun"),
        (YAML, "{2023: 2, 2024: 1}", "{2024: 2}", "no factor for 2023"),
        ("demand.csv", "works,H2,3,3.5\n", "", "no row for the months 3"),
        ("demand.csv", "works,H2,3", "works,water,3", "no plant makes water"),
        ("locations.csv", "35.02,", "-35.02,", "west: more than 300 km"),
        ("solar.csv", "T00:00:00-06:00,0.0,", "T00:00:00-06:00,0.3,", "solar output around midnight at east"),
    ],
)
def test_a_suspicion_is_a_warning(folder, file, old, new, warning):
    edit(folder / file, old, new)
    assert warning in "\n".join(twin.load_case(folder).notices)


def test_solar_one_hour_late_and_prices_per_kwh_are_noticed(folder):
    solar, prices = (pd.read_csv(folder / name, index_col="time") for name in ("solar.csv", "prices.csv"))
    solar.shift(1, fill_value=0).to_csv(folder / "solar.csv")
    (prices / 10_000).to_csv(folder / "prices.csv")
    notices = "\n".join(twin.load_case(folder).notices)
    assert "1.0 hours after solar noon at east, west" in notices
    assert "not per kWh" in notices


def test_the_command_exits_with_0_or_2(folder):
    def check(*options):
        command = [sys.executable, "-c", "from twin.cli.main import main; main()", "check", folder, *options]
        return subprocess.run(command, capture_output=True, text=True)

    good, bad = check("--json"), check("--set", "intrest_rate=0")
    summary = json.loads(good.stdout)
    assert (good.returncode, summary["synthetic"], summary["demand_tons_per_year"]) == (0, True, {"H2": 84})
    assert (bad.returncode, bad.stdout) == (2, "")
    assert "Did you mean 'interest_rate'" in bad.stderr and "Traceback" not in bad.stderr
