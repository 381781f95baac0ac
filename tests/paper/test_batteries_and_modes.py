"""Batteries, starts and standing costs, in hindsight and in a replay."""

import pytest
from pytest import approx

from tests.operations.small import small_case
from tests.sites import BATTERY, OFF_GRID, ON, QUARRY, day, earned, load, outage, replay, units
from twin import Design

CELLS = {"batteries.battery": BATTERY}


def test_a_battery_loses_the_root_of_its_efficiency_each_way(tmp_path):
    """It buys 2 / 0.9 MWh at 10, and sells 1.8 at 200 less 5 of wear."""
    changes = {"batteries.battery": BATTERY | {"round_trip_efficiency": 0.81, "wear_per_mwh": 5}}
    case = load(tmp_path, changes, day(10, 10, 10, 200))
    assert earned(case, units(battery=1)) == approx([1.8 * 195 - 20 / 0.9] * 2)


def test_a_battery_burns_paid_power_only_by_turns(tmp_path):
    """Four hours pay 100, and one fills it. At best it takes 1, gives 0.81 and takes 1 again.

    Hindsight shares each hour: it takes c and gives 4 - c = 0.81 (c - 1).
    """
    changes = {"batteries.battery": BATTERY | {"round_trip_efficiency": 0.81, "energy_kwh": 900}}
    case = load(tmp_path, changes, day(-100, -100, -100, -100, 0))
    best, replayed = earned(case, units(battery=1))
    assert best == approx(100 * (2 * 4.81 / 1.81 - 4))
    assert 100 <= round(replayed, 6) <= 119


def test_a_battery_pays_its_lines_losses_both_ways():
    """The line loses P^2 / 100. One MWh costs 1.0102 at 10, and 0.99 of it are sold at 200."""
    changes = {"batteries": {"battery": BATTERY | {"energy_kwh": 1000}}, "grid.line.resistance_ohm_per_km": 1}
    case = small_case(changes, day(10, 200, 50))
    design = Design({("a", "battery"): 1}, {("a", "pcc"): 1})
    assert earned(case, design) == approx([198 - 10.1] * 2, rel=3e-3)


def test_a_battery_carries_an_island(tmp_path):
    """Two hours at 10 make 4 t and fill it: 340. The grid is then out all day, and it makes 2 t more."""
    data = replay(load(tmp_path, CELLS, day(10, 10, 50)), units(kiln=1, battery=1), outages=[outage("grid", hours=22)])
    assert data.summary["profit"] == approx(340 + 200)


def test_a_failed_battery_keeps_what_it_holds(tmp_path):
    """Two buy 2 MWh at 10 for the hour at 200. One fails for it, so half is sold later at 5."""
    case, failed = load(tmp_path, CELLS, day(10, 10, 200, 5)), outage("battery", "site/battery", count=1)
    assert replay(case, units(battery=2), outages=[failed]).summary["profit"] == approx(185)


def test_off_grid_a_battery_saves_a_start(tmp_path):
    """The second hour is calm. A MWh of the first one's surplus makes a ton in it, and saves 150."""
    case = load(tmp_path, {**OFF_GRID, **CELLS, f"{ON}.start_cost": 150}, wind=day(1, 0, 1))
    assert earned(case, units(kiln=1, wind=3)) == approx([4600 - 300] * 2)
    assert earned(case, units(kiln=1, wind=3, battery=1)) == approx([4700 - 150] * 2)


@pytest.mark.parametrize(("cost", "expected"), [(20, 320), (150, 180), (400, 0)])
def test_a_dear_start_keeps_the_kiln_on_through_a_dear_hour(tmp_path, cost, expected):
    """Prices 10, 130, 10 earn 360 with two starts, or 330 with one."""
    assert earned(load(tmp_path, {f"{ON}.start_cost": cost}, day(10, 130, 10, 1000))) == approx([expected] * 2)


def test_a_warm_kiln_draws_power_and_starts_for_nothing(tmp_path):
    """Prices 10, 300, 10 earn 360. The first start costs 100, and the dear hour 60 warm, 100 off or 200 on."""
    changes = {f"{ON}.start_cost": {"off": 100}, "plants.kiln.modes.warm": {"base_kw": 200, "after": ["on"]}}
    assert earned(load(tmp_path, changes, day(10, 300, 10, 1000))) == approx([200] * 2)


@pytest.mark.parametrize(("key", "value", "expected"), [("base_kw", 500, 175), ("cost_per_hour", 30, 150)])
def test_a_standing_cost_ends_a_thin_hour(tmp_path, key, value, expected):
    """The hours at 10 and 90 would earn 180 and 20. Half a MW costs 5 and 45 in them."""
    assert earned(load(tmp_path, {f"{ON}.{key}": value}, day(10, 90, 1000))) == approx([expected] * 2)


def test_a_kiln_that_must_warm_up_loses_its_first_hours(tmp_path):
    """Of four hours at 10, two go into warming up at 1 MW."""
    changes = {f"{ON}.after": ["warm"], "plants.kiln.modes.warm": {"base_kw": 1000, "min_stay_hours": 2}}
    assert earned(load(tmp_path, changes, day(10, 10, 10, 10, 1000))) == approx([340] * 2)


def test_off_grid_an_unforeseen_calm_trips_the_kiln_which_pays_to_start_again(tmp_path):
    """The third hour is calm, within a stay of 6. The kiln may wait an hour before it trusts the wind again."""
    changes = {**OFF_GRID, f"{ON}.start_cost": 50, f"{ON}.min_stay_hours": 6}
    data = replay(load(tmp_path, changes, wind=day(1, 1, 0, 1)), units(kiln=1, wind=5), forecast="persistence")
    assert (data.summary["trips"], data.summary["starts"]) == (1, 2)
    assert data.summary["breakdown"]["variable_operating"] == approx(-100)
    assert data.summary["breakdown"]["materials"] >= 22 * 200 - 1e-6


def test_a_kiln_that_loses_its_feed_trips(tmp_path):
    """The quarry is out for three hours, and nothing holds stone. 21 t earn 90 each."""
    case = load(tmp_path, {**QUARRY, f"{ON}.start_cost": 50, f"{ON}.min_stay_hours": 6})
    data = replay(case, units(kiln=1, quarry=1), outages=[outage("unit", "site/quarry/1")])
    assert data.summary["profit"] == approx(21 * 90 - 100)
    assert "site/kiln/1 tripped: it ran out of feed." in data.tables["events"]["message"].tolist()
