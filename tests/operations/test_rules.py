"""Each rule of operation on a case whose answer was worked out on paper."""

import numpy as np
import pytest

from tests.operations.small import KILN, YEAR, flat_days, rates, run, small_case
from twin.case.design import Design
from twin.case.hourly.history import history

ON = "plants.kiln.modes.on"


def test_a_day_earns_what_paper_says():
    """48 t at 100, for 48 MWh at 10. Standing costs of 8,760 and 87,600 / 10 a year are 24 each for a day."""
    case = small_case({"plants.kiln.fixed_cost_per_year": 8760, "plants.kiln.capital_cost": 87600})
    summary = run(case, estimate=365_000).summary
    expected = {"materials": 4800, "transport": 0, "electricity": -480, "fixed_operating": -24, "capital": -24}
    assert summary["breakdown"] == pytest.approx(expected, abs=0.01)
    assert summary["estimate"] == pytest.approx(1000)


def test_a_minimum_stay_holds_across_midnight():
    """Power costs 900 at 23:00. Free to switch, the kiln would stop for that hour. It must stay off for three, and the
    cheapest three to lose are 23:00 and the two after it, at 50."""
    data = run(
        small_case({"plants.kiln.modes.off.min_stay_hours": 3}, [10] * 21 + [-50, -50, 900, 50, 50]), end="01-02"
    )
    assert rates(data)[21:28] == [2, 2, 0, 0, 0, 2, 2]


def test_a_ramp_holds_across_midnight():
    """A stop lasts 30 hours, so the kiln rides out three dear hours at its lowest rate. With a ramp of 0.25 it must
    start down four hours before them, and takes four to climb back, whatever the date."""
    changes = {f"{ON}.ramp_tons_per_hour": 0.25, "plants.kiln.modes.off.min_stay_hours": 30}
    data = run(small_case(changes, [10] * 21 + [400] * 3), end="01-03")
    assert rates(data)[17:28] == [2, 1.75, 1.5, 1.25, 1, 1, 1, 1.25, 1.5, 1.75, 2]


def test_a_power_curve_is_followed_at_any_price():
    """1.5 t/h take 1 MW, and 2 t/h take 3 MW. At 30, the last half ton costs 60 and earns 50. At -5 it pays."""
    changes = {f"{ON}.kwh_per_ton": None, f"{ON}.power_curve": [[1, 900], [1.5, 1000], [2, 3000]]}
    data = run(small_case(changes, [30, -5]))
    assert rates(data)[:2] == [1.5, 2]
    assert data.tables["units"]["power_mw"][:2].tolist() == pytest.approx([1, 3])


def test_stock_is_built_in_a_cheap_month_for_a_dear_one():
    """Two days of January at 10, then a day of February at 90 that wants 40 t. All 40 are made in January."""
    case = small_case(prices=[10] * 744 + [90] * 24, demand={("town", "lime", 2): 40 * 28})
    data = run(case, start="01-30", end="02-01", perfect_foresight=True)
    assert data.tables["inventory"].query("chemical == 'lime'")["tons"].tolist() == pytest.approx([40, 0])
    assert data.summary["profit"] == pytest.approx(40 * 90, abs=0.1)


def test_storage_limits_the_stock_at_the_months_end():
    """As above with room for 25 t: the other 15 t are made at 90."""
    case = small_case({"plants.kiln.storage_tons": 25}, [10] * 744 + [90] * 24, demand={("town", "lime", 2): 40 * 28})
    data = run(case, start="01-30", end="02-01", perfect_foresight=True)
    assert data.summary["profit"] == pytest.approx(25 * 90 + 15 * 10, abs=0.1)
    assert data.summary["vented_tons"] == 0


def test_a_spike_is_sat_out_without_missing_a_delivery():
    """72 t are due in two days, which leaves 12 hours to spare. The six at 95 would still pay, but are not needed."""
    case = small_case(prices=[10] * 6 + [95] * 6, demand={("town", "lime", 1): 36 * 31})
    data = run(case, end="01-02")
    assert rates(data)[6:12] == [0] * 6
    assert data.summary["shortfall_tons"] == pytest.approx(0, abs=1e-6)


def test_nothing_is_held_back_from_a_customer_for_one_who_pays_the_same():
    """The kiln cannot meet either month's demand, so all 48 t of 31 January are delivered in January."""
    shipments = run(small_case(), start="01-31", end="02-01").tables["shipments"]
    assert shipments["tons"].tolist() == pytest.approx([48] * 4)


def test_a_feedstock_is_not_used_before_it_is_made():
    """Nobody sells stone, and the quarry digs 1 t/h. The kiln would rather run at 2 t/h in the first, cheap hours, and
    have the quarry catch up later. It can never be ahead of it."""
    dig = {"reaction": {"stone": 1}, "min_tons_per_hour": 1, "max_tons_per_hour": 1, "kwh_per_ton": 0}
    quarry = {**KILN, "base_chemical": "stone", "modes": {"dig": dig, "off": {}}}
    case = small_case({"plants.quarry": quarry, "suppliers": {}}, [1] * 12)
    data = run(case, Design({("a", "kiln"): 1, ("a", "quarry"): 1}, {("a", "pcc"): 1}))
    assert (np.cumsum(rates(data)) <= np.cumsum(rates(data, "a/quarry/1")) + 1e-6).all()
    assert sum(rates(data)) == pytest.approx(24)


def test_money_is_settled_on_the_ac_power_flow_and_no_loss_is_invented():
    """2 MW through 1 ohm at 10 kV: V = (1 + sqrt(1 - 4 * 0.02)) / 2, so the import is 2 / V = 2.04168 MW. It is no
    more when the price is -100, and the wind is then curtailed."""
    case = small_case({"grid.line.resistance_ohm_per_km": 1}, [10, -100], wind=[0, 1])
    grid = run(case, Design({("a", "kiln"): 1, ("a", "wind"): 3}, {("a", "pcc"): 1})).tables["grid"]
    assert grid["import_mw"][:2].tolist() == pytest.approx([2.04168] * 2, abs=1e-5)
    assert grid["generation_mw"][1] == 0


def test_the_voltage_limit_holds_under_ac_power_flow():
    """Through 3 ohm, 0.95 pu is reached at 0.95 * 0.05 / 0.03 = 1.583 MW. With 9 ohm of reactance too, which the linear
    model knows nothing of, (0.9025 + 0.03 P)^2 + (0.09 P)^2 = 0.9025 gives 1.331 MW. The kiln must
    come within 2% of each, from below."""
    for reactance, most in ((0, 1.583), (9, 1.331)):
        case = small_case({"grid.line.resistance_ohm_per_km": 3, "grid.line.reactance_ohm_per_km": reactance})
        assert all(0.98 * most < rate <= most + 1e-3 for rate in rates(run(case)))


def test_no_stay_is_begun_on_wind_that_may_drop():
    """The line carries 0.5 MW, so the kiln needs wind, which dies at 02:00. Its stay of 3 hours would end in a trip.

    It begins if the wind of other years never dropped, and not if it did so in every other hour.
    """
    case = small_case({"grid.line.capacity_kw": 500, f"{ON}.min_stay_hours": 3}, wind=[1, 1])
    design = Design({("a", "kiln"): 1, ("a", "wind"): 3}, {("a", "pcc"): 1})
    for wind, trips in ((np.ones(8760), 1), (np.random.default_rng(0).integers(2, size=8760), 0)):
        years = (history(small_case(wind=wind), YEAR),)
        data = run(case, design, forecast="persistence", days=flat_days(wind=wind.mean()), other_years=years)
        assert data.summary["trips"] == trips


def test_generation_is_curtailed_to_the_lines_capacity():
    """Five turbines behind a line of 3 MW, in a design without plants."""
    case = small_case({"grid.line.capacity_kw": 3000}, wind=[1] * 24)
    data = run(case, Design({("b", "wind"): 5}, {("b", "a"): 1, ("a", "pcc"): 1}))
    assert data.summary["breakdown"]["electricity"] == pytest.approx(3 * 24 * 10, rel=1e-3)
    assert "The line b/a is fully loaded." in data.tables["events"]["message"].tolist()


def test_the_empty_design_pays_its_penalties():
    """A day's share of 310 t is 10 t, at twice 100."""
    data = run(small_case({"shortfall_penalty": 2}, demand={("town", "lime", 1): 310}), Design())
    assert data.summary["profit"] == pytest.approx(-2000)


@pytest.mark.parametrize(("day", "hours"), [("03-26", 23), ("10-29", 25)])
def test_a_clock_change_gives_a_day_of_other_length(day, hours):
    assert rates(run(small_case({"timezone": "Europe/Berlin"}), start=day, end=day)) == [2] * hours


def test_a_price_surprise_interrupts_the_schedule():
    """Persistence expects 10 at 05:00, gets 900, and stops for that hour. Same-day knew, and needs no second solve."""
    case = small_case(prices=[10] * 5 + [900])
    surprised, told = run(case, forecast="persistence"), run(case)
    assert rates(surprised) == rates(told) == [2] * 5 + [0] + [2] * 18
    assert surprised.summary["redispatches"] > told.summary["redispatches"] == 0
    assert surprised.tables["grid"]["forecast_price_per_mwh"][5] == pytest.approx(10)


def test_a_day_without_a_solution_runs_safely_and_is_listed():
    data = run(
        small_case(wind=[1] * 48),
        Design({("a", "kiln"): 1, ("a", "wind"): 1}, {("a", "pcc"): 1}),
        end="01-02",
        solver_seconds=1e-9,
    )
    assert data.summary["fallback_days"] == ["2023-01-01", "2023-01-02"]
    assert data.summary["fallback_count"] == data.tables["days"]["fallback"].sum() == 2
    assert data.summary["breakdown"]["electricity"] == pytest.approx(480, abs=0.01)
