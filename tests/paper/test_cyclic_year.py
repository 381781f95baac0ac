"""A year that ends as it began: in a plan, in hindsight and in a replay."""

import numpy as np
import pytest
from pytest import approx

import twin
from tests.operations.small import YEAR
from tests.sites import BATTERY, OFF_GRID, ON, ONE_KILN, QUARRY, day, hindsight, load, outage, replay, units
from twin.operations.opening import Opening

CYCLIC = {"year": "cyclic"}
JANUARY_ONLY = {"demand.town.lime.tons_per_month": [2000] + [0] * 11, "planning.days_per_month": 1}
STEADY = {"chemicals.lime.delivery": "steady", "demand.town.lime.tons_per_month": 744}
"""One ton is due in each hour of January."""
LIME, STONE, CELLS = ("stocks", "site", "lime"), ("stocks", "site", "stone"), ("batteries", "site", "battery")


def both(folder, changes, *series):
    """The case from rest, and with a cyclic year."""
    return [load(folder / year, changes | {"year": year}, *series) for year in ("from-rest", "cyclic")]


def from_levels(case, levels, design=ONE_KILN, **options):
    return replay(case, design, opening=Opening(design, levels), **options)


def out_all_day(unit):
    return [outage("unit", unit, hours=24, start=f"{YEAR}-01-01 00:00")]


@pytest.mark.parametrize("valued_on", ["days", "hours"])
def test_december_makes_what_january_cannot(tmp_path, valued_on):
    """January wants 2,000 t, and the kiln makes 1,488 in it for 10 each. From rest, 512 t are short, at 50 each."""
    cases = both(tmp_path, JANUARY_ONLY | {"shortfall_penalty": 0.5})
    rest, cyclic = (twin.plan(c, tmp_path / f"plan-{c.spec.year}", design=ONE_KILN, valued_on=valued_on) for c in cases)
    assert [rest.profit, cyclic.profit] == approx([1488 * 90 - 512 * 50, 2000 * 90])
    assert [rest.summary["shortfall_tons"], rest.summary["shortfall_cost"]] == approx([512, 512 * 50])
    assert cyclic.summary["shortfall_tons"] == 0 and "opening" not in rest.summary
    assert cyclic.summary["opening"] == {"stocks": {"site": {"lime": approx(512), "stone": 0}}, "batteries": {}}


def test_the_search_builds_one_kiln_where_an_empty_start_needs_two(tmp_path):
    """A second kiln costs 1,000 a year, and from rest it earns 512 t at 90."""
    cases = both(tmp_path, JANUARY_ONLY | {"plants.kiln.fixed_cost_per_year": 1000, "generators": {}})
    rest, cyclic = (twin.plan(case, tmp_path / f"plan-{case.spec.year}", jobs=1) for case in cases)
    assert [rest.design, cyclic.design] == [units(kiln=2), units(kiln=1)]
    assert [rest.profit, cyclic.profit, cyclic.upper_bound] == approx([178_000, 179_000, 179_000], rel=2e-4)


def test_a_battery_opens_with_the_least_that_is_optimal(tmp_path):
    """It buys 1 MWh at 10 before each midnight, and sells it at 200 after. From rest, it misses the first night.

    Opening with 2 MWh would earn the same.
    """
    cases = both(tmp_path, {"batteries.battery": BATTERY, "planning.days_per_month": 1}, [200, *[50] * 22, 10])
    rest, cyclic = (twin.plan(case, tmp_path / f"plan-{case.spec.year}", design=units(battery=1)) for case in cases)
    assert [rest.profit, cyclic.profit] == approx([364 * 190, 365 * 190])
    assert cyclic.summary["opening"] == {"stocks": {}, "batteries": {"site": {"battery": approx(1)}}}


def test_a_followed_stock_carries_the_last_hours_into_the_first(tmp_path):
    """Digging costs 1,000 for 12 hours, and then 10. The bin feeds 5 of the dear hours, but not from rest."""
    cases = both(tmp_path, QUARRY, day(*[1000] * 12, 10))
    assert [hindsight(case, units(kiln=1, quarry=1, bin=1)) for case in cases] == approx([12 * 90, 17 * 90])


def test_a_unit_that_runs_all_year_pays_for_no_start(tmp_path):
    """A day makes 48 t at 90. From rest, it pays 500 to start."""
    cases = both(tmp_path, {f"{ON}.start_cost": 500})
    assert [hindsight(case) for case in cases] == approx([4320 - 500, 4320])
    rest, cyclic = (replay(case).summary for case in cases)
    assert [rest["profit"], cyclic["profit"], rest["starts"], cyclic["starts"]] == approx([4320 - 500, 4320, 1, 0])


@pytest.mark.parametrize("stay", [4, 12])
def test_a_stop_in_the_last_hour_lasts_its_whole_stay(tmp_path, stay):
    """An hour earns 180, but the last costs 10,000. From rest, the end cuts the stop short after that hour."""
    cases = both(tmp_path, {"plants.kiln.modes.off.min_stay_hours": stay}, [*[10] * 23, 10_000])
    assert [hindsight(case) for case in cases] == approx([23 * 180, (24 - stay) * 180])


def test_a_free_start_begins_no_stay(tmp_path):
    """Only the first hour is cheap. A unit that was running already may stop after it, but one that starts may not."""
    cases = both(tmp_path, {f"{ON}.min_stay_hours": 4}, day(10, 1000))
    assert [replay(case).summary["profit"] for case in cases] == approx([0, 180])


@pytest.mark.parametrize(("room", "earned"), [(10, [900, 0]), (None, [4320, 4320])])
def test_a_by_product_may_pile_up_only_in_unlimited_room(tmp_path, room, earned):
    """Each ton of lime leaves one of ash. From rest, room for 10 t allows 10 t of lime, but not in every year."""
    ash = {"chemicals.ash": {"molar_mass": 1, "price_per_ton": 0}, f"{ON}.reaction": {"stone": -2, "lime": 1, "ash": 1}}
    cases = both(tmp_path, ash | {"plants.kiln.storage_tons": {"ash": room} if room else None})
    assert [hindsight(case) for case in cases] == approx(earned, abs=1e-6)
    assert any("cannot make any in a cyclic year" in notice for notice in cases[1].notices) == bool(room)


@pytest.mark.parametrize("storage", [None, 30])
def test_a_replay_refills_what_it_drew_and_no_more(tmp_path, storage):
    """Its opening 12 t serve the 12 dear hours. It then makes 24 t at 10. Without an end level, 12 would do."""
    case = load(tmp_path, CYCLIC | STEADY | {"plants.kiln.storage_tons": storage}, day(*[80] * 12, 10))
    data = from_levels(case, {LIME: 12})
    assert [data.summary["profit"], data.summary["end_charge"]] == approx([24 * 90, 0], abs=1e-3)
    assert data.tables["stocks"]["tons"].iloc[-1] == approx(12)


def test_the_scheduler_refills_days_before_the_end(tmp_path):
    """Power costs 10 for three days and 90 for the next seven. The silo's 300 t must be there at the end.

    Only 72 t fit beside those in the cheap days, so of 240 t it makes 144 at 10 and 96 at 90.
    """
    prices = np.where(np.arange(31 * 24) < 72, 10, 90)
    case = load(tmp_path, CYCLIC | STEADY | {"plants.kiln.storage_tons": 372}, prices)
    data = from_levels(case, {LIME: 300}, end=f"{YEAR}-01-10", perfect_foresight=True)
    assert [data.summary["profit"], data.summary["end_charge"]] == approx([144 * 90 + 96 * 10, 0], abs=1e-3)


@pytest.mark.parametrize("delivery", ["steady", "monthly"])
def test_a_product_is_delivered_and_charged_at_price_penalty_and_premium(tmp_path, delivery):
    """The kiln is out, so only the 5 t in stock go out, for 130 each. Each is charged 180, and 19 t are short at 50."""
    clean = {"chemicals.lime.clean": {"premium_per_ton": 30, "matching": "year"}, "chemicals.lime.delivery": delivery}
    case = load(tmp_path, CYCLIC | STEADY | clean | {"shortfall_penalty": 0.5})
    summary = from_levels(case, {LIME: 5}, outages=out_all_day("site/kiln/1")).summary
    assert [summary[key] for key in ("shortfall_tons", "shortfall_cost", "end_charge")] == approx([19, 950, 900])
    assert summary["breakdown"]["materials"] == approx(500 - 950 - 900)


def test_an_intermediate_is_charged_for_the_tons_that_it_would_make(tmp_path):
    """The quarry is out. The bin's 4 t of stone make 2 t of lime, so each is charged 50."""
    case = load(
        tmp_path, CYCLIC | QUARRY | {f"{ON}.reaction": {"stone": -2, "lime": 1}, "chemicals.stone.price_per_ton": 7}
    )
    summary = from_levels(
        case, {STONE: 4}, units(kiln=1, quarry=1, bin=1), outages=out_all_day("site/quarry/1")
    ).summary
    assert summary["end_charge"] == approx(50 * summary["flows"]["used_tons"]["stone"])
    assert summary["profit"] == approx(0, abs=1e-6)


def test_a_battery_is_charged_the_mean_cost_of_an_import(tmp_path):
    """It opens full, and sells its 2 MWh in the last hours at 250. With the fee, an import costs 35 on average."""
    changes = CYCLIC | {"batteries.battery": BATTERY, "market.tariff.import_fee_per_mwh": 5}
    summary = from_levels(load(tmp_path, changes, [*[10] * 22, 250, 250]), {CELLS: 2}, units(battery=1)).summary
    assert [summary["profit"], summary["end_charge"]] == approx([500 - 70, 70])


def test_off_grid_a_battery_is_charged_for_the_tons_of_the_whole_chain(tmp_path):
    """A ton takes 1 MWh to dig and 1 to burn, so a MWh is charged 50. A premium of 10 on stone pays for the run."""
    premium = {"chemicals.stone.clean": {"premium_per_ton": 10, "matching": "year"}}
    changes = CYCLIC | QUARRY | OFF_GRID | premium | {f"{ON}.kwh_per_ton": 1000, "batteries.battery": BATTERY}
    summary = from_levels(load(tmp_path, changes), {CELLS: 4}, units(kiln=1, quarry=1, battery=2)).summary
    assert [summary["profit"], summary["end_charge"]] == approx([20, 200])


def test_a_surplus_earns_nothing(tmp_path):
    """The last hours pay 5 for each MWh that is taken. The battery ends full, and only that is earned."""
    case = load(tmp_path, CYCLIC | {"batteries.battery": BATTERY}, [*[10] * 22, -5, -5])
    assert from_levels(case, {}, units(battery=1)).summary["profit"] == approx(10)


def test_a_battery_that_is_out_from_the_start_locks_its_opening_charge(tmp_path):
    """Two open with 2 MWh. One is out all day, so only 1 MWh is sold at 200, and bought back at 10."""
    failed = outage("battery", "site/battery", hours=24, count=1, start=f"{YEAR}-01-01 00:00")
    case = load(tmp_path, CYCLIC | {"batteries.battery": BATTERY}, day(200, 200, 10, 10, 10))
    data = from_levels(case, {CELLS: 2}, units(battery=2), outages=[failed])
    assert data.tables["batteries"]["stored_mwh"].min() == approx(1)


@pytest.mark.parametrize(
    ("changes", "is_said"),
    [
        ({}, False),
        (OFF_GRID, True),
        (OFF_GRID | {"year": "from-rest"}, False),
        (OFF_GRID | CYCLIC, False),
        (OFF_GRID | {"plants.kiln.storage_tons": 0}, False),
        ({"grid.import_limit_kw": 5000}, True),
        ({"grid.import_limit_kw": 20_000, "batteries.battery": BATTERY}, False),
        (JANUARY_ONLY, True),
        ({"demand.town.lime.tons_per_month": [0] * 11 + [2000]}, False),
    ],
)
def test_a_check_says_when_an_empty_start_will_matter(tmp_path, changes, is_said):
    """The demand takes 13.7 MW on average."""
    assert any("year: cyclic" in notice for notice in load(tmp_path, changes, wind=0.5).notices) == is_said
