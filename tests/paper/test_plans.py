"""Whole plans. A kiln of at most 1 t/h costs 10,000 a year, and power 20 before noon and 300 after.

It earns 80 in each morning hour: 960 a day, and 350,400 a year.
"""

import pytest
from pytest import approx

import twin
from tests.operations.small import KM, SPEC, YEAR
from tests.sites import BATTERY, FREE, OFF_GRID, ON, QUARRY, earned, first_days, load, units, write_case
from twin.case.days_file import write_days

MORNINGS = [20] * 12 + [300] * 12
KILN = {
    "plants.kiln.capital_cost": 100_000,
    "plants.kiln.available": 1,
    f"{ON}.min_tons_per_hour": 0.5,
    f"{ON}.max_tons_per_hour": 1,
    "generators": {},
    "planning.days_per_month": 1,
}
LINES = {"locations": "places.csv", "grid": SPEC["grid"], "grid.line.capital_cost_per_km": 5000}
"""A circuit costs 500 a km and year."""


def places(**km):
    rows = [f"{name},site,0,{east * KM}" for name, east in km.items()]
    return {"places.csv": "\n".join(["name,role,latitude,longitude", "pcc,pcc,0,0", "town,partner,0,0.1", *rows])}


def planned(folder, changes=None, files=None, prices=MORNINGS, wind=0, **options):
    case = write_case(folder / "case", KILN | (changes or {}), prices, wind, files=files)
    return twin.plan(case, folder / "plan", jobs=1, **options)


def replayed(plan, start="01-01", end="01-02"):
    return twin.replay(plan, YEAR, plan.path.parent / "replay", start=f"{YEAR}-{start}", end=f"{YEAR}-{end}")


@pytest.mark.parametrize(
    ("changes", "files", "profit"),
    [
        pytest.param({}, None, 340_400, id="one site"),
        pytest.param({"chemicals.stone.price_per_ton": -30}, None, 340_400 + 30 * 4380, id="a gate fee"),
        pytest.param({"grid.import_limit_kw": 750}, None, 0.75 * 350_400 - 10_000, id="an import limit"),
        pytest.param({"market.tariff.import_fee_per_mwh": 8}, None, 340_400 - 8 * 4380, id="a fee"),
        pytest.param(LINES, places(a=0), 340_400, id="a site at the coupling point"),
        pytest.param(
            LINES | {"plants.kiln.available": 2, "plants.kiln.max_per_site": 1},
            places(a=2, b=2),
            2 * 340_400 - 1000,
            id="two sites at one spot",
        ),
    ],
)
def test_plan_and_replay_earn_the_mornings(tmp_path, changes, files, profit):
    plan = planned(tmp_path, changes, files)
    assert (plan.profit, plan.summary["valued_on"]) == (approx(profit, rel=1e-5), "days")
    assert plan.upper_bound == approx(profit, abs=1000)  # Many sites' bound pays for next to no line.
    assert replayed(plan).profit == approx(profit * 2 / 365, rel=1e-5)


def test_off_grid_a_plan_buys_the_wind_that_fills_the_kiln(tmp_path):
    """Each turbine costs 200,000 a year and gives 0.4 MW. Two make 350,400 each, and a third only half that."""
    wind = {"capacity_kw": 1000, "capital_cost": 2e6, "lifetime_years": 10, "capacity_factors": "wind.csv"}
    plan = planned(tmp_path, OFF_GRID | {"generators": {"wind": wind}}, wind=0.4)
    assert (plan.design, plan.profit) == (units(kiln=1, wind=2), approx(700_800 - 410_000))


def test_stone_waits_for_the_afternoon_only_in_bins_that_are_paid_for(tmp_path):
    """A bin of 5 t costs 1,000 a year, so three hold the afternoon's 12 t."""
    costs = {"plants.quarry.capital_cost": 1e5, "plants.quarry.available": 1, "tanks.bin.capital_cost": 1e4}
    plan = planned(tmp_path, QUARRY | costs)
    assert (plan.design, plan.summary["valued_on"]) == (units(kiln=1, quarry=1, bin=3), "hours")
    assert [plan.profit, plan.summary["days_estimate"]] == approx([2 * 350_400 - 23_000] * 2)


def test_the_direct_method_builds_all_the_bins_that_pay(tmp_path):
    """A bin of 1 t costs 100 a year, and twelve hold the afternoon's stone."""
    bins = {"tanks.bin.capital_cost": 1000, "tanks.bin.tons": 1, "plants.quarry.available": 1}
    plan = planned(tmp_path, QUARRY | bins, method="direct")
    assert [plan.profit, plan.upper_bound] == approx([2 * 350_400 - 11_200] * 2, rel=2e-4)


def test_the_direct_method_does_without_a_premium_that_is_out_of_reach(tmp_path):
    """No ton is clean, so keeping the minimum share would mean making none."""
    clean = {"premium_per_ton": 50, "matching": "hour", "min_share": 0.9}
    plan = planned(tmp_path, {"chemicals.lime.clean": clean}, method="direct")
    assert [plan.profit, plan.upper_bound] == approx([340_400] * 2, rel=2e-4)


def test_on_days_an_exempt_hour_cannot_both_import_and_export(tmp_path):
    """Mornings are exempt, with 1 MW of wind for the kiln. Importing while selling that would clean the afternoons."""
    changes = {
        "generators": {"wind": {**FREE, "capacity_kw": 1000, "capacity_factors": "wind.csv"}},
        "chemicals.lime.clean": {"premium_per_ton": 50, "matching": "month", "exempt_below_price": 10},
    }
    prices, wind = [10] * 12 + [20] * 12, [1] * 12 + [0] * 12
    plan = planned(tmp_path, changes, prices=prices, wind=wind, design=units(kiln=1, wind=1), valued_on="days")
    assert [plan.summary["breakdown"]["premium"], plan.summary["clean"]["lime"]["premium"]] == approx([4380 * 50] * 2)


def test_a_run_of_two_days_does_not_pay(tmp_path):
    """At a fixed rate, an afternoon loses 2,400. Each run has two at least, and at most one morning more."""
    plan = planned(tmp_path, {f"{ON}.min_stay_hours": 48, f"{ON}.min_tons_per_hour": 1}, design=units(kiln=1))
    assert (plan.profit, plan.summary["valued_on"]) == (approx(-10_000), "hours")


def test_a_stop_of_a_day_leaves_every_second_morning(tmp_path):
    plan = planned(tmp_path, {"plants.kiln.modes.off.min_stay_hours": 24}, design=units(kiln=1), valued_on="days")
    assert replayed(plan, end="01-11").profit == approx(6 * 960 - 10_000 * 11 / 365)


def test_a_part_of_a_year_is_set_beside_the_plans_own_months(tmp_path):
    """Only March has demand, and nothing is stored."""
    march = {"demand.town.lime.tons_per_month": [0, 0, 800, *[0] * 9], "plants.kiln.storage_tons": 0}
    summary = replayed(planned(tmp_path, march), "02-27", "03-02").summary
    assert [summary["profit"], summary["estimate"]] == approx([2 * 960 - 10_000 * 4 / 365] * 2)


def test_a_by_product_that_blocks_the_plant_is_named_with_its_key(tmp_path):
    changes = {
        "chemicals.ash": {"molar_mass": 1, "price_per_ton": 0},
        f"{ON}.reaction": {"stone": -2, "lime": 1, "ash": 1},
        "plants.kiln.storage_tons": 100,
    }
    plan = planned(tmp_path, changes)
    assert plan.design == twin.Design()
    assert "chemicals.ash.disposal_per_ton" in " ".join(plan.summary["notes"])


STANDING = {
    "one site": ({}, {"now.yaml": "units: {site: {kiln: 1}}"}, 0),
    "a network": (
        LINES | {"grid.line.fixed_cost_per_km_year": 30},
        places(a=2, b=9) | {"now.yaml": "units: {a: {kiln: 1}}\nlines: [{from: a, to: pcc, circuits: 1}]"},
        60,
    ),
}


@pytest.mark.parametrize(("changes", "files", "upkeep"), STANDING.values(), ids=STANDING)
def test_what_stands_bears_no_capital_and_finance_is_that_of_the_addition(tmp_path, changes, files, upkeep):
    """One kiln stands, and a second is added for 100,000. Each costs 400 a year to keep."""
    changes = changes | {"existing": "now.yaml", "plants.kiln.available": 2, "plants.kiln.fixed_cost_per_year": 400}
    plan, alone = planned(tmp_path, changes, files), 350_000 - upkeep
    assert [plan.summary["existing"]["profit"], plan.summary["addition"]["profit"]] == approx(
        [alone, 340_000], rel=1e-5
    )
    assert plan.profit == approx(alone + 340_000, rel=1e-5)
    finance = twin.finance(plan)
    assert [finance.investment, finance.npv] == approx([100_000, 3_400_000], rel=1e-5)
    summary = replayed(plan).summary
    assert [summary["profit"], summary["existing"]["profit"]] == approx([plan.profit / 182.5, alone / 182.5], rel=1e-5)

    only = twin.plan(tmp_path / "case", tmp_path / "only", design=tmp_path / "case" / "now.yaml", jobs=1)
    assert (only.profit, only.summary["addition"]) == (approx(alone, rel=1e-5), {"profit": 0, "units": []})


def test_a_study_of_one_site_with_a_battery_values_it(tmp_path):
    """A battery of 2 MWh costs 10,000 a year. Nothing is exported, so it runs the kiln for two afternoon hours."""
    changes = {"batteries.battery": BATTERY | {"capital_cost": 1e5, "available": 1}, "grid.export_limit_kw": 0}
    case = write_case(tmp_path / "case", KILN | changes, MORNINGS)
    write_days(first_days(twin.load_case(case)), case / "days.csv")
    study = twin.study(case, tmp_path / "study", days=case / "days.csv", jobs=1)
    assert study.profit == approx(340_400 + 365 * 2 * 80 - 10_000)


def test_off_grid_a_replay_has_the_range_of_voltage_that_the_plan_counts_on(tmp_path):
    """The wind and the kiln lie 4 km to either side of the coupling point, so the voltage falls by 4% on each line.

    That keeps within 5% of the coupling point's, but not of the turbines'. The kiln runs at 2 t/h throughout.
    """
    changes = LINES | {"grid.import_limit_kw": 0, "grid.export_limit_kw": 0, "market": {}}
    changes |= {"grid.voltage_kv": 10, "grid.line.resistance_ohm_per_km": 0.5, "grid.line.capital_cost_per_km": 0}
    case = load(tmp_path, changes, hourly={"wind.csv": {"a": 1, "b": 1}}, files=places(a=-4, b=4))
    design = twin.Design({("a", "kiln"): 1, ("b", "wind"): 3}, {("a", "pcc"): 1, ("b", "pcc"): 1})
    assert earned(case, design) == approx([48 * 100] * 2)
