"""Daily and yearly delivery, spot sales, and tanks with a compressor, in hindsight and in a replay."""

import pytest
from pytest import approx

from tests.paper.test_contracts_and_loads import premium
from tests.sites import FREE, ON, day, earned, hindsight, load, replay, units

FLEXIBLE = {f"{ON}.min_tons_per_hour": 0}
NO_ROOM = FLEXIBLE | {"plants.kiln.storage_tons": 0}
TWO_DAYS = {"end": "2023-01-02"}


def due(terms, tons_a_day):
    return {"chemicals.lime.delivery": terms, "demand.town.lime": {"tons_per_year": 365 * tons_a_day}}


def test_a_daily_order_is_met_in_the_days_cheapest_hours(tmp_path):
    """Its 24 t are made at 10. A steady order would need half of them at 50."""
    daily, steady = (load(tmp_path / terms, NO_ROOM | due(terms, 24), [10, 50]) for terms in ("daily", "steady"))
    assert earned(daily) == approx([24 * 90] * 2)
    assert earned(steady) == approx([24 * 70] * 2)


@pytest.mark.parametrize(("terms", "profit"), [("daily", 24 * 90 - 24 * 50), ("monthly", 48 * 90)])
def test_a_missed_day_stays_short(tmp_path, terms, profit):
    """The first day is too dear, and the second can make both days' tons."""
    case = load(tmp_path, NO_ROOM | due(terms, 24) | {"shortfall_penalty": 0.5}, day(900) + day(10))
    assert earned(case, **TWO_DAYS) == approx([profit] * 2)


def test_a_daily_order_carries_only_what_fits_overnight(tmp_path):
    """The second day is too dear. The first makes its own 24 t and the 10 t that fit."""
    case = load(tmp_path, FLEXIBLE | due("daily", 24) | {"plants.kiln.storage_tons": 10}, day(10) + day(900))
    assert hindsight(case, **TWO_DAYS) == approx(34 * 90)
    assert replay(case, perfect_foresight=True, **TWO_DAYS).summary["profit"] == approx(34 * 90)


def test_a_short_day_owes_as_much_as_any(tmp_path):
    case = load(tmp_path, NO_ROOM | due("daily", 24) | {"timezone": "Europe/Berlin"})
    assert replay(case, start="2023-03-26").summary["profit"] == approx(24 * 90)


@pytest.mark.parametrize(("prices", "short"), [(day(10) + day(900), 0), (day(900) + day(10), 0), (day(900) * 2, 40)])
def test_a_yearly_order_may_be_met_in_any_month(tmp_path, prices, short):
    """31 January and 1 February owe 40 t together, and nothing can be stored. What is short falls in the last month."""
    case = load(tmp_path, NO_ROOM | due("yearly", 20), prices)
    span = {"start": "2023-01-31", "end": "2023-02-01"}
    run = replay(case, perfect_foresight=True, **span)
    assert [hindsight(case, **span), run.summary["profit"]] == approx([(40 - short) * 90] * 2, abs=1e-6)
    assert run.tables["shortfalls"][["month", "tons", "demand_tons"]].to_numpy().tolist() == [approx([2, short, 40])]


@pytest.mark.parametrize("terms", ["monthly", "steady", "daily", "yearly"])
def test_tons_beyond_the_order_are_sold_at_the_gate(tmp_path, terms):
    """24 t fetch 100, and the other 24 t fetch 40 and the premium too. The wind is free."""
    changes = NO_ROOM | due(terms, 24) | premium() | {"chemicals.lime.spot_per_ton": 40}
    case, design = load(tmp_path, changes, wind=1), units(kiln=1, wind=2)
    assert earned(case, design) == approx([24 * (100 + 40) + 48 * 20] * 2)
    assert replay(case, design).summary["spot_sales"] == approx(960)


def test_a_spot_price_above_the_price_and_penalty_leaves_the_order_short(tmp_path):
    case = load(tmp_path, due("monthly", 24) | {"chemicals.lime.spot_per_ton": 200, "shortfall_penalty": 0.5})
    assert earned(case) == approx([48 * 190 - 24 * 50] * 2)


def test_stock_waits_for_a_better_month_but_not_for_one_after_the_end(tmp_path):
    """January's tons are kept for February's price of 60. March pays 500, but is not run."""
    case = load(tmp_path, {"demand": {}, "chemicals.lime.spot_per_ton": [40, 60, *[500] * 10]})
    assert earned(case, start="2023-01-31", end="2023-02-01") == approx([96 * 50] * 2)
    assert earned(case, start="2023-02-28") == approx([48 * 50] * 2)


def silo(**keys):
    return NO_ROOM | due("steady", 24) | {"tanks.silo": {**FREE, "chemical": "lime", "tons": 5, **keys}}


@pytest.mark.parametrize(
    ("keys", "two_hours"),
    [
        ({}, 180),
        ({"kwh_per_ton": 500}, 175),
        ({"tons_per_hour": 0.25}, 200 - 1.25 * 10 - 0.75 * 50),
        ({"kwh_per_ton": 5000}, 140),
    ],
)
def test_only_the_tons_that_go_through_a_tank_pay_for_its_compressor(tmp_path, keys, two_hours):
    """A ton is due every hour. The cheap hour also makes the dear one's, as far as the tank takes it and that pays."""
    assert earned(load(tmp_path, silo(**keys), [10, 50]), units(kiln=1, silo=1)) == approx([12 * two_hours] * 2)


def test_a_plants_own_room_is_filled_before_a_compressor_runs(tmp_path):
    case = load(tmp_path, silo(kwh_per_ton=500) | {"plants.kiln.storage_tons": 0.4}, [10, 50])
    assert earned(case, units(kiln=1, silo=1)) == approx([12 * (180 - 0.6 * 5)] * 2)


def test_a_compressors_power_is_matched_too(tmp_path):
    """In every other hour, 2 MW of wind make 2 t. The 0.5 MWh that stores one is imported, and spoils half a ton."""
    case = load(tmp_path, silo(kwh_per_ton=500) | premium(), [10, 900], [1, 0])
    assert earned(case, units(kiln=1, wind=2, silo=1)) == approx([12 * (200 - 5 + 1.5 * 20)] * 2)


def test_a_replay_never_fills_and_empties_to_burn_paid_power(tmp_path):
    run = replay(load(tmp_path, silo(kwh_per_ton=500), -10), units(kiln=1, silo=1))
    assert (run.tables["tanks"][["filled_tons", "emptied_tons"]].min(axis=1) == 0).all()
    assert run.tables["tanks"]["filled_tons"].sum() > 0
