"""Investment decisions solved on paper. A year is 1,000 hours here; a smelter earns 90 an hour, and a turbine 10."""

import math
import time
from dataclasses import replace

import pytest
from pytest import approx

from tests.tiny import PLANT, hours, place, random_problem, tiny_case
from twin.case.design import Design
from twin.errors import InputError
from twin.planning.bounds.one_bus import upper_bound
from twin.planning.direct import direct
from twin.planning.explain import why_nothing_pays
from twin.planning.plan import evaluate
from twin.planning.scope import Scope
from twin.planning.siting.matheuristic import matheuristic

COSTS = {
    "plants.smelter.capital_cost": 300_000,
    "generators.wind.capital_cost": 40_000,
    "generators.wind.available": 0,
    "grid.line.capital_cost_per_km": 100,
}
BOTH = pytest.mark.parametrize(
    "method", [lambda scope: matheuristic(scope, jobs=1), direct], ids=["matheuristic", "direct"]
)


def scope_of(changes=None, tons=2500, wind=None, bundle=1, price=10):
    places = {"b": place("site", 12), "c": place("site", 0, 30)}
    case = tiny_case(COSTS | (changes or {}), {("town", "metal", 1): tons}, places)
    return Scope.of(case, hours([price], wind or [1], weight=1000), "physical", bundle)


@BOTH
@pytest.mark.parametrize(("tons", "units", "profit"), [(2500, 3, 134_900), (2200, 2, 119_900)])
def test_the_last_unit_is_built_only_if_it_pays(method, tons, units, profit):
    """A unit costs 30,000. The third earns 45,000 on 500 t, but only 18,000 on 200 t. The line to `a` costs 100."""
    outcome = method(scope_of(tons=tons))
    assert outcome.operated.design == Design({("a", "smelter"): units}, {("a", "pcc"): 1})
    assert outcome.operated.profit == approx(profit, abs=2)
    assert outcome.operated.profit <= outcome.upper_bound + 1e-6 < profit + 101


@BOTH
def test_limits_in_total_and_by_site(method):
    """Turbines cost 4,000 and earn 5,000 at a, 7,000 at b and 9,000 at c. Of five, c takes its 2 and b the rest."""
    limits = {"generators.wind.available": 5, "generators.wind.max_per_site": {"c": 2}}
    design = method(scope_of(limits, tons=0, wind={"a": [0.5], "b": [0.7], "c": [0.9]})).operated.design
    assert design.units == {("b", "wind"): 3, ("c", "wind"): 2}


@BOTH
def test_land_limits_spread_plants_along_one_line(method):
    """One unit a site: `b` hangs on `a` by 2 km rather than going 12 km to the coupling point."""
    design = method(scope_of({"plants.smelter.max_per_site": 1}, tons=2000)).operated.design
    assert design == Design({("a", "smelter"): 1, ("b", "smelter"): 1}, {("a", "pcc"): 1, ("b", "a"): 1})


@BOTH
@pytest.mark.parametrize(("bundle", "circuits"), [(1, 3), (2, 4)])
def test_circuits_come_in_bundles(method, bundle, circuits):
    """2.5 MW need three circuits of 1 MW."""
    design = method(scope_of({"grid.line.capacity_kw": 1000}, bundle=bundle)).operated.design
    assert design.circuits == {("a", "pcc"): circuits}


@BOTH
def test_a_self_sufficient_site_is_still_connected(method):
    """A turbine covers the smelter exactly, so the line at 10,000 a year carries nothing; equation 26 wants it."""
    changes = {"generators.wind.available": 1, "grid.line.capital_cost_per_km": 10_000}
    assert method(scope_of(changes, tons=1000)).operated.design.circuits == {("a", "pcc"): 1}


@BOTH
def test_where_nothing_pays_nothing_is_built(method):
    """At a price of 90 a unit earns 10,000, and saves 10,000 of penalties, for its 30,000."""
    scope = scope_of({"shortfall_penalty": 0.1, "grid.line.capital_cost_per_km": 0}, price=90)
    outcome = method(scope)
    assert (outcome.operated.design, outcome.operated.profit) == (Design(), approx(-25_000))
    reasons = " ".join(why_nothing_pays(scope))
    assert "smelter: a unit costs 30,000 USD" in reasons
    assert "20,000 at most" in reasons
    assert "wind: its limits allow no unit" in reasons


def test_endless_profit_is_refused():
    with pytest.raises(InputError, match=r"generators\.wind.*available"):
        matheuristic(scope_of({"generators.wind.available": None}), jobs=1)


def test_an_expired_time_limit_still_gives_a_design_and_says_so():
    outcome = matheuristic(replace(scope_of(), deadline=time.time(), end=time.time()), jobs=1)
    assert (outcome.status, outcome.operated.design.total("smelter")) == ("time limit", 3)
    assert [note.split(" approximate")[0] for note in outcome.approximate] == [
        "The upper bound and the gap are",
        "`relaxed_profit` is",
    ]
    assert outcome.operated.profit <= outcome.operated.relaxed_profit + 1 <= outcome.upper_bound + 2


def test_an_ample_time_limit_changes_nothing():
    free, limited = (matheuristic(replace(scope_of(), end=time.time() + left), jobs=1) for left in (math.inf, 1e4))
    assert (limited.status, limited.approximate) == ("done", ())
    assert (limited.operated.design, limited.upper_bound) == (free.operated.design, free.upper_bound)


def test_the_bound_allows_for_real_losses_at_a_negative_price():
    """Paid 50 a MWh, one unit that draws 1 MW at 0.95 per unit can import 1 / 0.95 MW: 2,632 more than lossless."""
    scope = scope_of({"plants.smelter.available": 1, "grid.line.capital_cost_per_km": 0}, price=-50)
    design = Design({("a", "smelter"): 1}, {("a", "pcc"): 1})
    outcome = evaluate(scope, design)
    assert outcome.operated.profit == approx(120_000)
    assert [outcome.upper_bound, upper_bound(scope)] == approx([122_632] * 2, abs=1)


@pytest.mark.parametrize(("seed", "network", "bundle"), [(0, "physical", 1), (12, "physical", 2), (8, "mccormick", 1)])
def test_the_matheuristic_finds_the_proven_optimum(seed, network, bundle):
    case, days = random_problem(seed, months=1, hours_a_day=6)
    scope = Scope.of(case, replace(days, price_per_mwh=days.price_per_mwh.clip(0)), network, bundle)
    ours, truth = matheuristic(scope, jobs=1), direct(scope)
    assert truth.status == "optimal"
    assert ours.operated.profit == approx(truth.operated.profit, rel=0.001)
    assert truth.operated.profit <= ours.upper_bound


@BOTH
def test_a_plant_that_can_only_run_in_fractions_is_not_built(method):
    """Its least output is 1,000 t, the demand is 600 t, and there is no storage."""
    scope = scope_of({"plants.smelter.storage_tons": 0, "plants.smelter.modes.on.min_tons_per_hour": 1}, tons=600)
    assert method(scope).operated.design == Design()


@BOTH
def test_a_plant_that_is_not_built_lends_no_storage(method):
    """Each ton leaves a ton of slag, and a smelter holds 500 t. So five are needed, each earning 45,000 for 30,000."""
    changes = {
        "chemicals.slag": {"molar_mass": 50, "price_per_ton": 0},
        "plants.smelter.modes.on.reaction": {"ore": -2, "metal": 1, "slag": 1},
        "plants.smelter.storage_tons": 500,
        "plants.palace": PLANT | {"capital_cost": 1e7},
        "plants.palace.modes.on.reaction": {"ore": -2, "metal": 1, "slag": 1},
    }
    assert method(scope_of(changes)).operated.design.units == {("a", "smelter"): 5}


@BOTH
@pytest.mark.parametrize(("handling", "profit"), [(0, 69_900), (-200, 59_900)])
def test_plants_that_draw_no_power(method, handling, profit):
    """1,000 t earn 100,000, for 30,100. A unit that gives 0.2 MW pays 10,000 to be rid of it at a price of -50."""
    changes = {"plants.smelter.modes.on.kwh_per_ton": 0, "plants.smelter.handling_kwh_per_ton": {"metal": handling}}
    outcome = method(scope_of(changes, tons=1000, price=-50))
    assert outcome.operated.profit == approx(profit)
    assert outcome.upper_bound >= profit - 1e-6
