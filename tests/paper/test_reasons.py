"""Marginal values, break-even prices, the reasons for starts, stops and missed deliveries, and each day's profit."""

import numpy as np
import pytest
from pytest import approx

from tests.paper.test_bill_and_premium import PLACES, line, with_line
from tests.paper.test_contracts_and_loads import premium
from tests.paper.test_terms_of_sale import FLEXIBLE, NO_ROOM, due
from tests.sites import BATTERY, OFF_GRID, ON, ONE_KILN, QUARRY, day, load, outage, replay, units

TIES = 0.2
"""The scheduler's ties move a value by less than this."""


def break_even(run, plant="kiln"):
    table = run.tables["break_even"]
    return table.loc[table["plant"] == plant, "break_even_per_mwh"].to_numpy()


def marginal(run, kind, name=""):
    table = run.tables["marginal_values"]
    return table.loc[(table["kind"] == kind) & (table["name"] == name), "value"].to_numpy()


def reasons(run, kind):
    table = run.tables["reasons"]
    return [(row.time.hour, row.cause, row.message) for row in table[table["kind"] == kind].itertuples()]


@pytest.mark.parametrize(
    ("changes", "price"),
    [
        ({}, 100),
        ({"chemicals.stone.price_per_ton": 10, f"{ON}.kwh_per_ton": 2000, "market.tariff.import_fee_per_mwh": 5}, 40),
        ({"shortfall_penalty": 0.5, f"{ON}.cost_per_hour": 20}, 140),
        (NO_ROOM | due("steady", 24), 100),
    ],
)
def test_a_price_past_the_break_even_stops_the_plant(tmp_path, changes, price):
    """The hour at 900 has no output, and its break-even is the same all the same."""
    run = replay(load(tmp_path, changes, day(10, price - 1, price + 1, 900, 10)))
    assert break_even(run)[2:4] == approx([price] * 2, abs=TIES)
    assert (run.tables["units"]["tons_per_hour"][:5] > 0).tolist() == [True, True, False, False, True]
    assert [hour for hour, cause, _ in reasons(run, "stop") + reasons(run, "start") if cause == "price"] == [2, 0, 4]


def test_an_unmatched_import_lowers_the_break_even_by_the_premium_that_it_spoils(tmp_path):
    """A ton is worth 120. But one that is made from an import is not clean, unless its hour is exempt."""
    run = replay(load(tmp_path, premium(exempt_below_price=20), [10, 30], 1), units(kiln=1, wind=1))
    assert marginal(run, "stock", "lime")[:2] == approx([120, 120], abs=TIES)
    assert break_even(run)[:2] == approx([120, 100], abs=TIES)


def test_a_ton_is_worth_what_the_dearest_hour_that_is_needed_costs(tmp_path):
    """The day's 25 t take twelve hours at 10, and half an hour at 30. No ton is worth more, even in an hour at 90."""
    run = replay(load(tmp_path, NO_ROOM | due("daily", 25), day(*[10] * 12, 30, 90)))
    assert marginal(run, "stock", "lime") == approx([30] * 24, abs=TIES)
    assert reasons(run, "stop") == [
        (13, "price", "site/kiln stopped: the price was at or above its break-even (90.0 against 30.0 USD/MWh).")
    ]


def test_a_lines_losses_lower_the_break_even(tmp_path):
    """The last MWh of 2 MW loses 8% on 2 ohms at 10 kV, and a little more as the voltage sags."""
    changes = line(1) | {"grid.voltage_limits_pu": [0.9, 1.1]}
    run = replay(load(tmp_path, changes, files=PLACES), with_line(ONE_KILN))
    assert break_even(run)[0] == approx(100 / 1.087, abs=0.7)


def test_a_stored_mwh_is_worth_what_it_will_sell_for(tmp_path):
    """Half the battery fills at 20, for the one hour at 80 in which it can give 1 MW. So one more MWh spares 20."""
    case = load(tmp_path, {"batteries.battery": BATTERY | {"energy_kwh": 500}}, day(20, 80, 0))
    run = replay(case, units(battery=1))
    assert marginal(run, "power")[:2] == approx([20, 80], abs=TIES)
    assert marginal(run, "battery", "battery")[:2] == approx([20, 80], abs=TIES)


@pytest.mark.parametrize(
    ("changes", "wind", "design", "stop", "start"),
    [
        (OFF_GRID | FLEXIBLE, day(1, 1, 0, 1), {"wind": 2}, "power", "power"),
        (OFF_GRID, day(1, 1, 0.3, 1), {"wind": 2}, "rules", "rules"),
        (
            OFF_GRID | QUARRY | {f"{ON}.kwh_per_ton": 1, "tanks": {}},
            day(1, 1, 0, 1),
            {"wind": 2, "quarry": 1},
            "feed",
            "feed",
        ),
        (FLEXIBLE | {"market.tariff.peak_windows": [{"per_kw": 31, "hours": 2}]}, 0, {}, "peak", "peak"),
    ],
)
def test_the_limit_that_stops_a_plant_is_named(tmp_path, changes, wind, design, stop, start):
    run = replay(load(tmp_path, changes, wind=wind), units(kiln=1, **design))
    of_kiln = [[row[:2] for row in reasons(run, kind) if "kiln" in row[2]] for kind in ("stop", "start")]
    assert [of_kiln[0], of_kiln[1][1:]] == [[(2, stop)], [(3, start)]]


def test_a_peak_window_is_named_although_a_little_more_import_would_be_free(tmp_path):
    """The works sets the window's peak at 1 MW in its second hour. In its first, 0.1 MW are free, but no whole kiln."""
    changes = {
        "market.tariff.peak_windows": [{"per_kw": 310, "hours": "2-3"}],
        "loads.works": {"kw": "works.csv", "lost_per_mwh": 1e5},
    }
    run = replay(load(tmp_path, changes, hourly={"works.csv": {"load_kw": day(900, 900, 900, 1000)}}))
    assert [row[:2] for row in reasons(run, "stop")] == [(2, "peak")]


def test_a_calm_stops_a_plant_for_power_even_if_its_stock_covers_the_order(tmp_path):
    """The first hour's 2 t cover the 0.5 t/h that are due through the calm, so one more ton is worth nothing."""
    run = replay(load(tmp_path, OFF_GRID | FLEXIBLE | due("steady", 12), wind=day(1, 0, 1)), units(kiln=1, wind=2))
    assert marginal(run, "stock", "lime")[1] == approx(0, abs=TIES)
    assert reasons(run, "stop")[0][:2] == (1, "power")


def test_an_outage_and_its_end_are_named(tmp_path):
    run = replay(load(tmp_path), outages=[outage("unit", "site/kiln/1")])
    assert reasons(run, "stop") == [(2, "trip", "site/kiln stopped: it failed.")]
    assert reasons(run, "start")[1] == (5, "outage", "site/kiln started: it was back in service.")


@pytest.mark.parametrize(
    ("changes", "prices", "cause", "words"),
    [
        (due("steady", 24), day(10, 900, 900, 10), "price", "town missed 2.00 t of lime in 2 h"),
        (due("daily", 24), day(10, 900), "price", "town missed 22.00 t of lime on this day"),
        (due("monthly", 60), 10, "capacity", "town missed 12.00 t of lime in this month: its plants ran flat out."),
        (due("yearly", 48) | {"grid.import_limit_kw": 1500}, 10, "import_limit", "12.00 t of lime in this year"),
        (due("daily", 24) | {"chemicals.lime.spot_per_ton": 150}, 10, "spot", "the gate paid more"),
    ],
)
def test_a_missed_delivery_has_its_cause(tmp_path, changes, prices, cause, words):
    ((_, found, message),) = reasons(replay(load(tmp_path, NO_ROOM | changes, prices)), "missed")
    assert found == cause
    assert words in message


def test_a_safe_schedule_has_no_values(tmp_path):
    run = replay(load(tmp_path), solver_seconds=1e-9, falls_back=True)
    assert np.isnan(break_even(run)).all()


def test_a_day_earns_the_tons_that_it_made(tmp_path):
    """February's 96 t are made on its one day and on the last of January, which has no demand."""
    case = load(
        tmp_path, {"demand.town.lime.tons_per_month": [0, 96 * 28, *[0] * 10], "chemicals.stone.price_per_ton": 5}
    )
    run = replay(case, start="2023-01-31", end="2023-02-01")
    assert run.tables["days"]["profit"].tolist() == approx([48 * 85] * 2)
    assert run.tables["accounts"]["profit"].tolist() == approx([-48 * 15, 9600 - 48 * 15])


def test_a_penalty_falls_on_the_day_that_was_missed(tmp_path):
    case = load(tmp_path, NO_ROOM | due("daily", 24) | {"shortfall_penalty": 0.5}, day(900) + day(10))
    assert replay(case, end="2023-01-02").tables["days"]["profit"].tolist() == approx([-24 * 50, 24 * 90])


def test_a_stop_that_the_ramp_forces_is_a_trip(tmp_path):
    """The wind falls from 2 MW to 1.2 MW unforeseen. That would carry the lowest rate, but the kiln cannot reach it."""
    case = load(tmp_path, OFF_GRID | {f"{ON}.ramp_tons_per_hour": 0.3, f"{ON}.start_cost": 1}, wind=[1] * 24 + day(0.6))
    run = replay(case, units(kiln=1, wind=2), end="2023-01-02")
    assert run.summary["trips"] == 1
    assert reasons(run, "stop") == [(0, "trip", "site/kiln stopped: it lost its power.")]
