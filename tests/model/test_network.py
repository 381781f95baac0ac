"""At 10 kV, 10 km of 0.2 ohm a km is R = 0.02 per unit on 1 MW."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.model.solving import Solved
from tests.tiny import hours, place, tiny_case
from twin.case.periods import Terms

LOSSY = {"grid.line.resistance_ohm_per_km": 0.2}
DENSE = tuple(k / 100 for k in range(1200))
WINDY = hours([50], [1])


def test_generation_is_capacity_times_factor_and_is_curtailed_at_a_negative_price():
    """Three 1 MW turbines at 0.5 export 1.5 MW. Paid to import, they stop, and no more than stop."""
    solved = Solved(tiny_case(), hours([50, -20], [0.5, 0.5]), {("a", "wind"): 3})
    assert solved.imports == approx([-1.5, 0], abs=1e-3)


def test_own_generation_serves_the_load_first():
    assert Solved(tiny_case(), hours([50], [0.25]), {("a", "wind"): 1, ("a", "smelter"): 1}).imports == approx(
        [0.75], 1e-3
    )


@pytest.mark.parametrize(("circuits", "loss"), [(1, 0.020410), (2, 0.010101)])
def test_losses_fall_with_circuits(circuits, loss):
    """A 1 MW load: the loss l solves l = R (1 + l / 2)^2 / n."""
    solved = Solved(tiny_case(LOSSY), hours([10]), circuits={("a", "pcc"): circuits}, tangents=DENSE)
    assert solved.imports == approx([1 + loss], abs=1e-5)


def test_default_tangents_err_low_by_little():
    solved = Solved(tiny_case(LOSSY), hours([10]))
    assert 0.97 * 0.020410 < solved.imports[0] - 1 <= 0.020410


def test_no_money_from_invented_losses():
    """Paid 100 a MWh to import, a 1 MW load earns 100, and loses no more than it must."""
    solved = Solved(tiny_case(LOSSY), hours([-100]), tangents=DENSE)
    assert (solved.accounts["electricity"], *solved.imports) == approx((100, 1.020410), abs=1e-4)


@pytest.mark.parametrize(("price", "fee", "bill"), [(0, 0, 0), (-5, 8, -3 * 1.020410), (-20, 8, 12)])
def test_an_hour_is_lossless_only_where_importing_is_paid_for(price, fee, bill):
    periods = replace(hours([price]), given_terms=replace(Terms.none(np.zeros(1)), import_fee_per_mwh=np.array([fee])))
    solved = Solved(tiny_case(LOSSY), periods, tangents=DENSE)
    assert (solved.accounts["electricity"], *solved.imports) == approx((bill, 1.020410), abs=1e-4)


def test_a_lossless_hour_does_not_let_a_load_past_the_import_limit():
    """Of 1 MW imported, l = R (1 - l / 2)^2 = 0.019610 is lost, whatever the price."""
    solved = Solved(tiny_case(LOSSY | {"grid.import_limit_kw": 1000}), hours([-100]), tangents=DENSE)
    assert solved.rates() == approx([1 - 0.019610], abs=1e-5)


def test_capacity_limits_the_sending_end():
    """Two circuits of 1.5 MW take 3 MW of the 5 MW."""
    case = tiny_case(LOSSY | {"grid.line.capacity_kw": 1500})
    solved = Solved(case, WINDY, {("a", "wind"): 5}, {("a", "pcc"): 2}, tangents=DENSE)
    assert solved.amounts["generated",] == approx(3, abs=1e-4)


def test_voltage_limits_the_export():
    """1.05^2 - 1 = 2 R f gives f = 2.5625 MW, of 10 MW available."""
    solved = Solved(tiny_case(LOSSY), WINDY, {("a", "wind"): 10})
    assert solved.flow("a", "pcc") == approx(2.5625)
    assert solved.voltage("a") == approx(1.05)


def test_voltage_limits_the_import():
    """1 - 0.95^2 = 2 R f gives f = 2.4375 MW, of which R f^2 / 2 = 0.0594 does not arrive."""
    assert Solved(tiny_case(LOSSY), hours([10]), {("a", "smelter"): 5}, tangents=DENSE).rates() == approx(
        [2.3781], 1e-4
    )


def test_voltage_drops_add_along_a_path():
    """Two such lines in a row share the range, so their flows sum to 2.5625 MW."""
    case = tiny_case(LOSSY, places={"b": place("site", 20)})
    solved = Solved(case, WINDY, {("b", "wind"): 10}, {("b", "a"): 1, ("a", "pcc"): 1})
    assert solved.flow("b", "a") + solved.flow("a", "pcc") == approx(2.5625)


def test_flow_splits_in_a_mesh_by_resistance():
    """From b, 20 km straight on one circuit, or by way of a on three: a quarter goes straight."""
    case = tiny_case(places={"b": place("site", 20)})
    solved = Solved(case, WINDY, {("b", "wind"): 4}, {("b", "pcc"): 1, ("b", "a"): 3, ("a", "pcc"): 3})
    assert solved.flow("b", "pcc") == approx(1, abs=1e-3)


@pytest.mark.parametrize(("turbines", "sold"), [(2, 2), (10, 4.75)])
def test_mccormick_loses_nothing_until_half_its_voltage_range(turbines, sold):
    """G = 50. With the ends at 1 + x and 1 - y, the envelopes give a loss of G (0.2 (x + y) - 0.01), so none up to
    about 2.5 MW. At x = y = 0.05, G (1.1025 - 0.9975) = 5.25 MW enter and G (0.9975 - 0.9025) = 4.75 MW arrive."""
    solved = Solved(tiny_case(LOSSY), WINDY, {("a", "wind"): turbines}, network="mccormick")
    assert -solved.imports == approx([sold], abs=1e-3)


def test_a_remote_site_among_near_ones_has_its_losses():
    """500 km is R = 1. Of 0.04 MW sent, l = (0.04 - l / 2)^2 = 0.001539 MW is lost."""
    places = {"b": place("site", 11), "c": place("site", 500)}
    solved = Solved(tiny_case(LOSSY, places=places), hours([50], [0.04]), {("c", "wind"): 1}, {("c", "pcc"): 1})
    assert 0.04 + solved.imports[0] == approx(0.001539, rel=0.05)
