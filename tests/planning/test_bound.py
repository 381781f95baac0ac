"""The bounds that charge for lines: solved on paper, and against the full model's optimum."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.planning.test_choices import scope_of
from tests.tiny import place, random_problem
from twin.case.design import Design
from twin.planning.bounds.lines import by_connections, by_flows, proven_bound
from twin.planning.bounds.one_bus import upper_bound
from twin.planning.direct import direct
from twin.planning.scope import Scope
from twin.planning.siting.moves import plant_totals

ONE_A_SITE = {"plants.smelter.max_per_site": 1}


def test_each_occupied_site_pays_for_its_connection():
    """Three smelters earn 60,000 each. A km costs 10, and their tree has 10 km to `a`, 2 on to `b`, and 30 to `c`."""
    scope = scope_of(ONE_A_SITE, tons=3000)
    assert by_connections(scope, {"smelter": 3}) == approx(180_000 - 420, abs=1)
    assert upper_bound(scope) > 180_000 - 100


def test_power_pays_for_the_distance_that_land_limits_force():
    """Each draws 1 MW, or two circuits: four for the 10 km to `a`, two on to `b`, and two for the 30 km to `c`."""
    scope = scope_of(ONE_A_SITE | {"grid.line.capacity_kw": 500}, tons=3000)
    assert by_flows(scope, {"smelter": 3}) == approx(180_000 - 10 * (40 + 4 + 60), abs=2)
    assert upper_bound(scope) == approx(180_000 - 10 * 60, abs=2)


def test_the_bound_covers_other_totals_than_the_most_promising():
    """A km costs 1,000. On one bus three smelters lead; with their 42 km, two earn more: 120,000 less 12 km."""
    scope = scope_of(ONE_A_SITE | {"grid.line.capital_cost_per_km": 10_000}, tons=2600)
    poor = Design({("a", "smelter"): 1}, {("a", "pcc"): 1})
    assert proven_bound(scope, poor, 50_000) == approx(108_000, abs=5)


def at_the_coupling_point(case):
    return replace(case, locations={**case.locations, "s0": place("site")})


def at_one_spot(case):
    return replace(case, locations={**case.locations, "s1": case.locations["s0"]})


def with_existing(case):
    return replace(case, existing=Design({("s1", "smelter"): 1}, {("s0", "pcc"): 2, ("s0", "s1"): 2}))


@pytest.mark.parametrize(
    ("seed", "change", "network", "bundle"),
    [
        (2, at_the_coupling_point, "physical", 1),
        (3, at_one_spot, "physical", 2),
        (4, with_existing, "physical", 2),
        (5, replace, "mccormick", 1),
    ],
)
def test_no_design_beats_either_bound(seed, change, network, bundle):
    case, days = random_problem(seed, sites=3, months=1, hours_a_day=4)
    prices = days.price_per_mwh.clip(0) if network == "mccormick" else days.price_per_mwh - 20
    scope = Scope.of(change(case), replace(days, price_per_mwh=prices), network, bundle)
    truth = direct(scope)
    assert truth.status == "optimal"
    best, slack = truth.operated, 0.05 * scope.tolerance
    for bound in by_flows, by_connections:
        assert (
            best.profit - slack <= bound(scope, plant_totals(scope, best.design)) < best.profit + 0.2 * scope.turnover
        )
    assert best.profit - slack <= proven_bound(scope, best.design, best.profit) <= upper_bound(scope) + slack
