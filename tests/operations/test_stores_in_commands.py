"""One site with every kind of store, charge and premium, in dispatch, resume, the recheck, what-if and export."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import twin
from tests.operations.small import YEAR, rough_weather
from tests.operations.stored_replays import (
    chained_states,
    faults,
    faults_with_one_more,
    faults_with_table,
    reversed_from,
    shift,
)
from tests.sites import BATTERY, ON, QUARRY, units, write_case
from twin.operations.replay import simulate
from twin.operations.results.logbook import Logbook
from twin.operations.simulation.trial import trial_of

YEARS = (YEAR - 1, YEAR)
SPAN = {"year": YEAR, "start": f"{YEAR}-01-30", "end": f"{YEAR}-02-02"}
CHANGES = {
    **QUARRY,
    f"{ON}.start_cost": 40,
    f"{ON}.min_tons_per_hour": 0.4,
    "chemicals.lime.clean": {"premium_per_ton": 30, "matching": "month"},
    "chemicals.lime.delivery": "steady",
    "demand.town.lime.tons_per_month": 600,
    "plants.kiln.storage_tons": {"stone": 0, "lime": 2},
    "batteries.battery": BATTERY | {"round_trip_efficiency": 0.9, "wear_per_mwh": 2},
    "grid": {"import_limit_kw": 1500, "export_limit_kw": 1000},
    "market.carbon_kg_per_mwh": 300,
    "market.tariff": {"import_fee_per_mwh": 4, "monthly_peak_per_kw": 0.1},
    "market.tariff.coincident_peak": {"per_kw_year": 5, "months": [1, 2], "system_load": "load.csv"},
    "planning": {"days_per_month": 1, "years": list(YEARS)},
}
DECISIONS = ("units", "batteries", "stocks")


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder, hours = tmp_path_factory.mktemp("stores"), 2 * 8760
    system = {"load.csv": {"load_mw": np.random.default_rng(1).normal(50_000, 3000, hours).round()}}
    case = write_case(folder / "case", CHANGES, *rough_weather(1, hours), YEARS, system)
    design = units(kiln=1, quarry=1, bin=1, wind=2, battery=1)
    return twin.plan(case, folder / "plan", design=design, valued_on="days", jobs=1)


@pytest.fixture(scope="module")
def replayed(plan):
    return twin.replay(plan, out=plan.path.parent / "replay", **SPAN)


def test_chained_dispatches_repeat_the_replay_across_a_months_end(plan, copy, tmp_path):
    ours, theirs = chained_states(plan, copy, tmp_path / "today", DECISIONS, 1e-5)
    assert ours["bill"] == approx(theirs["bill"], abs=1e-5)
    assert ours["clean"]["lime"] == approx(theirs["clean"]["lime"], abs=1e-4)


def test_a_resumed_replay_carries_its_stores_and_its_tally(plan, replayed, tmp_path, monkeypatch):
    save = Logbook.save

    def interrupted(*arguments):
        save(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Logbook, "save", interrupted)
    with pytest.raises(KeyboardInterrupt):
        twin.replay(plan, out=tmp_path, **SPAN)
    resumed = twin.replay(plan, out=tmp_path, **SPAN)
    for name in (*DECISIONS, "grid", "bill", "accounts"):
        pd.testing.assert_frame_equal(resumed.table(name), replayed.table(name))


def test_later_weather_prices_and_load_change_no_earlier_decision(plan, replayed):
    """The replayed year is a planning year. From 1 February on, its hours are turned back to front."""
    case, cut = plan.case, pd.Timestamp("2023-02-01", tz="UTC")
    other = replace(
        case,
        prices=reversed_from(case.prices, cut),
        capacity_factors={name: reversed_from(table, cut) for name, table in case.capacity_factors.items()},
        _market_series={name: reversed_from(series, cut) for name, series in case._market_series.items()},
    )
    tables = simulate(replace(trial_of(plan, **SPAN, case=other), days=plan._days)).tables
    for name in DECISIONS:
        ours, theirs = tables[name], replayed.table(name)
        pd.testing.assert_frame_equal(ours[ours["time"] < cut], theirs[theirs["time"] < cut], check_dtype=False)
    assert not np.allclose(tables["batteries"]["stored_mwh"], replayed.table("batteries")["stored_mwh"])


def both_ways(table):
    return table.assign(charge_mw=table["charge_mw"] + 0.01, discharge_mw=table["discharge_mw"] + 0.009)


@pytest.mark.parametrize(
    ("name", "tamper", "found"),
    [
        ("batteries", shift("stored_mwh", 0.1), "holds other energy than its flows leave"),
        ("batteries", shift("discharge_mw", 2), "beyond its power"),
        ("batteries", both_ways, "charges and discharges at once"),
        ("stocks", shift("tons", 6), "exceeds its storage"),
        ("stocks", shift("delivered_tons", 1, row=31), "the stock is not what its flows leave"),
        ("grid", shift("import_fee_per_mwh", 1), "is not the tariff's"),
        ("grid", lambda table: table.assign(system_peak=True), "does not mark the hour of highest load"),
        ("bill", shift("peaks", 50, row=0), "peaks: bill.parquet says"),
    ],
)
def test_a_tampered_table_is_caught(copy, name, tamper, found):
    assert found in faults_with_table(copy, name, tamper)


@pytest.mark.parametrize(
    ("keys", "found"),
    [
        ("bill.fees", "fees: summary.json says"),
        ("bill.peaks", "peaks: summary.json says"),
        ("bill.coincident", "coincident: summary.json says"),
        ("breakdown.premium", "premium: summary.json says"),
        ("breakdown.variable_operating", "variable_operating: summary.json says"),
        ("clean.lime.clean_tons", "clean tons of lime: summary.json says"),
        ("emissions.co2_tons", "CO2: summary.json says"),
    ],
)
def test_a_tampered_summary_is_caught(copy, keys, found):
    assert found in faults_with_one_more(copy, "summary.json", keys)


@pytest.mark.parametrize(
    ("setting", "found"),
    [
        ("grid.import_limit_kw=100", "the import is above its limit"),
        ("grid.export_limit_kw=100", "the export is above its limit"),
        ("tanks.bin.tons=0.1", "the stock exceeds its storage"),
        ("batteries.battery.energy_kwh=100", "holds more than fits"),
        (f"{ON}.start_cost=41", "variable_operating: summary.json says"),
        ("chemicals.lime.clean.matching=hour", "premium: summary.json says"),
    ],
)
def test_a_schedule_is_refused_under_rules_that_it_did_not_keep(plan, copy, setting, found, tmp_path):
    other = twin.replay(plan, YEAR, tmp_path / "other", end="2023-01-01", overrides=[setting])
    shutil.copy(other.path / "site.json", copy.path)
    assert found in faults(copy)


def test_what_if_changes_a_tariff_and_export_has_the_new_tables(plan, replayed, tmp_path):
    scenarios = {"scenarios": {"dear": {"set": {"market.tariff.import_fee_per_mwh": 9}}}, **SPAN}
    twin.whatif(plan, scenarios, tmp_path / "whatif", jobs=1)
    run = twin.load_replay(next((tmp_path / "whatif").rglob("bill.parquet")).parent)
    assert run.summary["bill"]["fees"] == approx(-9 * run.table("grid")["import_mw"].clip(lower=0).sum())
    assert {"batteries", "stocks", "bill"} <= {path.stem for path in twin.export(replayed.path, tmp_path / "csv")}
