"""The connection's limits, disposal and storage, in hindsight and in a replay. Hindsight runs fractions of a unit."""

import pytest
from pytest import approx

from tests.operations.small import small_case
from tests.sites import OFF_GRID, ON, QUARRY, day, earned, hindsight, load, replay, units
from twin import Design, SolverError
from twin.operations.scheduling.scheduler import Scheduler

FORECASTS = ["same-day", "persistence", "day-ahead"]
DAY_AHEAD = {"market.day_ahead_prices": "prices.csv"}
LOSSY = {"grid.line.resistance_ohm_per_km": 1}
"""A flow of P MW loses P^2 / 100 on the way to the site `a`."""


@pytest.mark.parametrize(("kw", "expected"), [(1500, [3240, 3240]), (500, [1080, 0])])
def test_an_import_limit_slows_the_kiln_or_keeps_it_off(tmp_path, kw, expected):
    """A ton earns 90, so a free kiln earns 4,320 a day. Half a MW is below its lowest rate, but runs half of one."""
    assert earned(load(tmp_path, {"grid.import_limit_kw": kw})) == approx(expected)


@pytest.mark.parametrize("forecast", FORECASTS)
def test_both_limits_hold_in_gusts_whatever_the_forecast(tmp_path, forecast):
    """At 50, an hour with 5 MW of wind makes 2 t and sells 1 MWh: 250. A calm one makes 1.5 t on imports: 75."""
    case = load(tmp_path, {"grid": {"import_limit_kw": 1500, "export_limit_kw": 1000}, **DAY_AHEAD}, 50, [1, 0])
    data = replay(case, design := units(kiln=1, wind=5), forecast=forecast)
    assert data.tables["grid"]["import_mw"].tolist() == approx([-1, 1.5] * 12)
    assert [hindsight(case, design), data.summary["profit"]] == approx([3900] * 2)


@pytest.mark.parametrize("forecast", FORECASTS[:2])
def test_off_grid_the_kiln_follows_the_wind(tmp_path, forecast):
    """3, 1.5 and 0.6 MW make 2 and 1.5 t, and in hindsight 0.6 t more."""
    case, design = load(tmp_path, OFF_GRID, wind=day(1, 0.5, 0.2, 0)), units(kiln=1, wind=3)
    assert [hindsight(case, design), replay(case, design, forecast=forecast).summary["profit"]] == approx([410, 350])


@pytest.mark.parametrize("forecast", FORECASTS)
@pytest.mark.parametrize("price", [10, 0, -40])
def test_losses_come_out_of_the_import_limit_at_any_price(price, forecast):
    """Of 1.5 MW, 0.0225 are lost."""
    case = small_case({**LOSSY, "grid.import_limit_kw": 1500}, [price] * 24)
    design = Design({("a", "kiln"): 1}, {("a", "pcc"): 1})
    data = replay(case, design, forecast=forecast)
    assert data.tables["grid"]["import_mw"].max() <= 1.5 + 1e-6
    assert data.summary["profit"] == approx(24 * (147.75 - 1.5 * price), rel=2e-3)
    lossless = 24 * 0.0225 * min(price, 0)
    assert hindsight(case, design) == approx(24 * (147.75 - 1.5 * price) + lossless, rel=2e-3)


def test_an_off_grid_network_loses_power_between_its_sites():
    """The wind at `b` sends 1.5 MW, and 1.4775 reach the kiln."""
    case = small_case({**LOSSY, "grid.import_limit_kw": 0, "grid.export_limit_kw": 0}, wind=[0.5] * 24)
    design = Design({("a", "kiln"): 1, ("b", "wind"): 3}, {("a", "pcc"): 1, ("b", "a"): 1})
    assert earned(case, design) == approx([24 * 147.75] * 2, rel=2e-3)


def test_the_fallback_keeps_both_limits(tmp_path, monkeypatch):
    """The solver fails on the second day, when the kiln is at 2 t/h. Then 5 MW are too many, and none too few."""
    solve = Scheduler._optimise

    def failing(self, state, *rest):
        if state.hour >= 24:
            raise SolverError("It failed.")
        return solve(self, state, *rest)

    monkeypatch.setattr(Scheduler, "_optimise", failing)
    case = load(tmp_path, {"grid": {"import_limit_kw": 1500, "export_limit_kw": 1000}}, wind=day(1) + day(1, 0))
    data = replay(case, units(kiln=1, wind=5), end="2023-01-02", falls_back=True)
    assert data.tables["grid"]["import_mw"][24:26].tolist() == approx([-1, 0])


@pytest.mark.parametrize(("cost", "expected"), [(None, 900), (0, 4320), (30, 3180), (95, 900)])
def test_a_by_product_stops_the_kiln_unless_it_may_go(tmp_path, cost, expected):
    """A ton of ash comes with each ton of lime, and 10 t fit. At 30 a ton, the other 38 t cost 1,140 of 4,320."""
    changes = {
        "chemicals.ash": {"molar_mass": 1, "price_per_ton": 0, "disposal_per_ton": cost},
        f"{ON}.reaction": {"stone": -2, "lime": 1, "ash": 1},
        "plants.kiln.storage_tons": {"ash": 10},
    }
    assert earned(load(tmp_path, changes)) == approx([expected] * 2)


def test_a_gate_fee_is_paid_only_on_what_is_used(tmp_path):
    """With 30 for each ton of stone, an hour at 120 earns 20, and one at 140 would lose 20."""
    assert earned(load(tmp_path, {"chemicals.stone.price_per_ton": -30}, [120, 140])) == approx([240] * 2)


@pytest.mark.parametrize(("storage", "tons"), [({"lime": 5}, 5), ({"stone": 5}, 48)])
def test_storage_limits_only_the_chemicals_that_it_names(tmp_path, storage, tons):
    """Only February has demand, and only January has cheap power."""
    changes = {"plants.kiln.storage_tons": storage, "demand.town.lime.tons_per_month": [0, 1e4] + [0] * 10}
    case = load(tmp_path, changes, lambda time: 10 + 990 * (time.month > 1))
    assert earned(case, start="2023-01-31", end="2023-02-01") == approx([90 * tons] * 2)


@pytest.mark.parametrize(("bins", "tons"), [(0, 12), (1, 17), (3, 24)])
def test_a_tank_carries_the_mornings_stone_into_the_afternoon(tmp_path, bins, tons):
    """Digging pays before noon only, at 80 a ton. The kiln burns 12 t by then, and what the bins hold after."""
    case = load(tmp_path, QUARRY, [20] * 12 + [300] * 12)
    assert earned(case, units(kiln=1, quarry=1, bin=bins)) == approx([80 * tons] * 2)


def test_a_followed_stock_is_topped_up_by_a_supplier(tmp_path):
    """As with one bin, and the last 7 t of stone are bought for 60."""
    changes = {**QUARRY, "suppliers": {"town": ["stone"]}, "chemicals.stone.price_per_ton": 60}
    case = load(tmp_path, changes, [20] * 12 + [300] * 12)
    assert earned(case, units(kiln=1, quarry=1, bin=1)) == approx([17 * 80 + 7 * 40] * 2)


@pytest.mark.parametrize(("delivery", "storage", "tons"), [("steady", 3, 11), ("steady", None, 16), ("monthly", 3, 16)])
def test_a_missed_hour_of_a_steady_delivery_stays_short(tmp_path, delivery, storage, tons):
    """1 t/h is due, and the 8 hours from 04:00 are cheap. A ton earns 80, and a missing one costs 50."""
    changes = {
        "chemicals.lime.delivery": delivery,
        "demand.town.lime": {"tons_per_year": 8760},
        "plants.kiln.storage_tons": storage,
        "shortfall_penalty": 0.5,
    }
    case = load(tmp_path, changes, day(*[300] * 4, *[20] * 8, 300))
    assert earned(case) == approx([80 * tons - 50 * (24 - tons)] * 2)


@pytest.mark.parametrize(("date", "hours"), [("2024-03-10", 23), ("2024-11-03", 25)])
def test_a_steady_delivery_is_due_in_every_hour_of_a_clock_change(tmp_path, date, hours):
    """March has 743 hours and November 721, so 1 t/h is due."""
    tons = [0, 0, 743, *[0] * 7, 721, 0]
    changes = {"timezone": "America/Chicago", "chemicals.lime.delivery": "steady"}
    case = load(tmp_path, changes | {"demand.town.lime.tons_per_month": tons}, years=[2024])
    assert earned(case, start=date) == approx([90 * hours] * 2)


def test_a_unit_that_runs_through_midnight_makes_exactly_what_is_due(tmp_path):
    """Evenings are cheapest, so it runs at midnight. Two days' 60 t take 30 hours at 10 or 20."""
    changes = {"demand.town.lime.tons_per_month": 930, f"{ON}.ramp_tons_per_hour": 0.9}
    data = replay(load(tmp_path, changes, [20] * 12 + [10] * 12), end="2023-01-02")
    assert data.tables["shortfalls"]["tons"].sum() == approx(0, abs=1e-6)
    assert data.summary["profit"] == approx(6000 - 48 * 10 - 12 * 20, rel=2e-3)
