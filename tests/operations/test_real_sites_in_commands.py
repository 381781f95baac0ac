"""A site with a contract, a load, engines, a vessel, a peak window and a daily order: alone, and in a network."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import twin
from tests.operations.small import YEAR, rough_weather
from tests.operations.stored_replays import (
    chained_states,
    faults_with_one_more,
    faults_with_table,
    reversed_from,
    shift,
)
from tests.paper.test_engines import DIESEL, lime_cell
from tests.paper.test_plans import LINES, places
from tests.sites import FREE, OFF_GRID, ON, write_case
from twin.inputs.yaml_file import read_yaml, write_yaml
from twin.operations.replay import simulate
from twin.operations.simulation.trial import trial_of

YEARS = (YEAR - 1, YEAR)
SPAN = {"year": YEAR, "start": f"{YEAR}-01-30", "end": f"{YEAR}-02-02"}
FORECAST = {"capacity_factors": "wind.csv", "forecasts": "forecast.csv"}
CHANGES = {
    **DIESEL,
    **lime_cell(1.5),
    "year": "cyclic",
    f"{ON}.min_tons_per_hour": 0.4,
    "chemicals.lime": {"molar_mass": 1, "price_per_ton": 100, "delivery": "daily", "spot_per_ton": 45},
    "chemicals.lime.clean": {"premium_per_ton": 30, "matching": "hour"},
    "demand.town.lime.tons_per_month": 600,
    "plants.kiln.storage_tons": {"lime": 1},
    "tanks.silo": {**FREE, "chemical": "lime", "tons": 8, "kwh_per_ton": 50, "tons_per_hour": 0.8},
    "generators.wind.forecasts": "forecast.csv",
    "generators.wind.cost_per_mwh": 3,
    "contracts.deal": {"capacity_kw": 500, "price_per_mwh": 35, "available": 3, "capacity_factors": "deal.csv"},
    "loads.works": {"kw": "works.csv", "lost_per_mwh": 300},
    "market.day_ahead_prices": "prices.csv",
    "market.tariff.peak_windows": [{"per_kw": 0.3, "weekdays": "weekday", "hours": "17-20"}],
    "planning": {"days_per_month": 1, "years": [YEAR - 1]},
}
ONE_SITE = twin.Design({("site", name): 1 for name in ("kiln", "wind", "engine", "cell", "silo", "deal")})
NETWORK = twin.Design(
    {**{("a", name): 1 for name in ("kiln", "wind", "cell", "silo")}, ("b", "engine"): 1, ("pcc", "deal"): 1},
    {("a", "pcc"): 1, ("b", "a"): 1},
)
DECISIONS = ("units", "engines", "loads", "tanks", "stocks")


def planned(folder, changes, design, sites=("site",), files=None):
    prices, wind = rough_weather(1, 2 * 8760)
    random = np.random.default_rng(2)
    hourly = {
        "wind.csv": dict.fromkeys(sites, wind),
        "forecast.csv": dict.fromkeys(sites, (wind + random.normal(0, 0.05, len(wind))).clip(0, 1).round(3)),
        "deal.csv": {"farm": np.roll(wind, 3)},
        "works.csv": {"load_kw": random.uniform(200, 900, len(wind)).round()},
    }
    case = write_case(folder / "case", changes, prices, wind, YEARS, hourly, files)
    return twin.plan(case, folder / "plan", design=design, valued_on="days", jobs=1)


@pytest.fixture(scope="module", params=["one site", "network"])
def plan(request, tmp_path_factory):
    folder, limit = tmp_path_factory.mktemp("site"), {"grid.import_limit_kw": 1200}
    if request.param == "one site":
        return planned(folder, CHANGES | limit, ONE_SITE)
    network = LINES | limit | {"grid.line.resistance_ohm_per_km": 0.3, "loads.works.site": "b"}
    return planned(folder, CHANGES | network, NETWORK, ("a", "b"), places(a=2, b=4))


@pytest.fixture(scope="module")
def replayed(plan):
    run = twin.replay(plan, out=plan.path.parent / "replay", **SPAN)
    assert not run.summary["fallback_days"]
    return run


def test_the_grid_table_balances(replayed):
    grid = replayed.table("grid")
    drawn = grid[["load_mw", "other_load_mw", "tank_mw", "loss_mw"]].sum(axis=1)
    assert (grid["generation_mw"] + grid["import_mw"]).tolist() == approx(drawn.tolist(), abs=1e-5)
    assert min(grid[name].sum() for name in ("engine_mw", "tank_mw", "contracted_mw")) > 0


def test_engines_carry_the_load_through_an_outage(plan, tmp_path):
    (tmp_path / "outages.csv").write_text(f"kind,start,hours\ngrid,{YEAR}-01-30 06:00,12\n")
    run = twin.replay(
        plan, YEAR, tmp_path / "run", start=SPAN["start"], end=SPAN["start"], outages=tmp_path / "outages.csv"
    )
    assert run.summary["recheck"]["passed"] and not run.summary["fallback_days"]
    assert run.table("grid")["lost_load_mw"].sum() == 0


def test_chained_dispatches_repeat_the_replay_across_a_months_end(plan, copy, tmp_path):
    ours, theirs = chained_states(plan, copy, tmp_path / "today", (*DECISIONS, "contracts"), 1e-3)
    assert ours["bill"]["window_peaks_mw"] == approx(theirs["bill"]["window_peaks_mw"], abs=1e-3)
    assert ours["clean"]["lime"] == approx(theirs["clean"]["lime"], abs=1e-2)


def test_a_state_may_give_only_the_stock_and_what_was_delivered_today(plan, copy, tmp_path):
    """Of 5 t, one fits beside the kiln. All but 2 t of the day's order have gone, so no more are delivered."""
    path, forecast = copy.write_dispatch_inputs("2023-01-31")
    state, site = read_yaml(path).data, plan.design.sites[0]
    del state["tanks"]
    state |= {
        "time": "2023-01-31T12:00",
        "stocks": {site: {"lime": 5}},
        "delivered_today": {"town": {"lime": 600 / 31 - 2}},
    }
    write_yaml(state, path)
    run = twin.dispatch(plan, state=path, forecast=forecast, out=tmp_path / "today")
    first = run.table("tanks").iloc[0]
    assert first["tons"] - first["filled_tons"] + first["emptied_tons"] == approx(4)
    assert run.table("stocks")["delivered_tons"].sum() == approx(2)


def test_on_day_ahead_later_weather_and_load_change_no_earlier_decision(plan):
    """From noon on, what really happens is turned back to front. The forecasts stay."""
    case, cut = plan.case, pd.Timestamp("2023-01-30 12:00", tz="UTC")
    other = replace(
        case, capacity_factors={name: reversed_from(table, cut) for name, table in case.capacity_factors.items()}
    )
    span = {**SPAN, "end": SPAN["start"], "forecast": "day-ahead"}
    ours, theirs = (simulate(trial_of(plan, **span, case=one)).tables for one in (case, other))
    for name in DECISIONS:
        pd.testing.assert_frame_equal(*(table[table["time"] < cut] for table in (ours[name], theirs[name])))
    assert not np.allclose(ours["grid"]["import_mw"], theirs["grid"]["import_mw"])


def test_off_grid_the_day_ahead_forecast_is_the_weathers(tmp_path):
    changes = OFF_GRID | {"generators.wind.forecasts": "forecast.csv", "planning": CHANGES["planning"]}
    plan = planned(tmp_path, changes, twin.Design({("site", "kiln"): 1, ("site", "wind"): 3}))
    errors = {}
    for forecast in ("persistence", "day-ahead"):
        run = twin.replay(plan, out=tmp_path / forecast, forecast=forecast, **SPAN)
        told = run.table("forecasts").merge(run.table("weather"), on="time")
        told = told[told["time"].dt.strftime("%F") == told["date"]]
        errors[forecast] = (told["wind:site_x"] - told["wind:site_y"]).abs().mean()
    assert 0 < errors["day-ahead"] < 0.06 < errors["persistence"]


@pytest.mark.parametrize(
    ("name", "tamper", "found"),
    [
        ("grid", shift("contracted_mw", 0.1), "contracted_mw is not what the contracts' weather gives"),
        ("contracts", shift("settled", 5), "its settlement is not the contract's"),
        ("bill", shift("contracts", 50, row=0), "contracts: bill.parquet says"),
        ("grid", shift("lost_load_mw", 0.1), "lost_load_mw is not the loads'"),
        ("loads", shift("served_mw", -0.1), "what is served and what is lost are not the load"),
        ("engines", shift("output_mw", 0.1), "its output is not its fuel's"),
        ("engines", shift("fuel_tons", 9), "runs beyond the capacity in service"),
        ("tanks", shift("filled_tons", 1), "its flow is beyond its limit"),
        ("tanks", shift("power_mw", 0.1), "its power is not its filling's"),
        ("stocks", shift("delivered_tons", 1), "more is delivered than is due on the day"),
        ("stocks", shift("sold_tons", 1), "the hours' sold_tons are not the month's"),
    ],
)
def test_a_tampered_table_is_caught(copy, name, tamper, found):
    assert found in faults_with_table(copy, name, tamper)


@pytest.mark.parametrize(
    ("keys", "found"),
    [
        ("contracts.deal.price_per_mwh", "contracts: summary.json says"),
        ("generators.engine.cost_per_mwh", "variable_operating: summary.json says"),
        ("generators.wind.cost_per_mwh", "variable_operating: summary.json says"),
    ],
)
def test_money_that_is_not_the_cases_is_caught(copy, keys, found):
    assert found in faults_with_one_more(copy, "site.json", f"case.{keys}")
