"""Plans with contracts, loads, engines, spot sales and a limit on capital.

As in `test_plans`, a kiln costs 10,000 a year and earns 350,400 in the mornings, at 20. Afternoons cost 300.
"""

import pytest
from pytest import approx

import twin
from tests.paper.test_engines import DIESEL
from tests.paper.test_plans import KILN as A_KILN
from tests.paper.test_plans import LINES, MORNINGS, places, planned
from tests.sites import write_case

TWO_SITES = places(a=2, b=4)
KILN, LINE_KM = 340_400, 500


def deal(price):
    return {"contracts.deal": {"capacity_kw": 500, "price_per_mwh": price, "available": 3}}


@pytest.mark.parametrize(("price", "count"), [(150, 3), (170, 0)])
@pytest.mark.parametrize(("changes", "files", "place", "lines"), [({}, None, "site", 0), (LINES, TWO_SITES, "pcc", 2)])
def test_a_contract_is_signed_if_it_is_below_the_market(tmp_path, price, count, changes, files, place, lines):
    """The mean price is 160. A unit of 500 kW at 150 gains 43,800 a year."""
    plan = planned(tmp_path, changes | deal(price), files)
    assert plan.design.units.get((place, "deal"), 0) == count
    assert plan.profit == approx(KILN + count * 43_800 - lines * LINE_KM, rel=1e-4)


@pytest.mark.parametrize(("changes", "files"), [({}, None), (LINES, TWO_SITES)])
def test_a_dearer_contract_is_signed_for_the_premium(tmp_path, changes, files):
    """At 170 a unit loses 43,800, and makes 2,190 t clean, for 65,700. Two cover the kiln."""
    clean = {"chemicals.lime.clean": {"premium_per_ton": 30, "matching": "hour"}}
    plan = planned(tmp_path, changes | deal(170) | clean, files)
    assert plan.design.total("deal") == 2
    assert plan.profit == approx(KILN + 2 * 21_900 - 2 * LINE_KM * bool(files), rel=1e-4)


@pytest.mark.parametrize("method", ["matheuristic", "direct"])
@pytest.mark.parametrize(("changes", "files"), [({}, None), (LINES | {"loads.works.site": "b"}, TWO_SITES)])
def test_engines_are_built_for_a_load_and_the_kiln(tmp_path, changes, files, method):
    """Without exports, each afternoon MW at 60 spares the works 240, or earns the kiln 40. An engine costs 50,000."""
    site = {"loads.works": {"kw": 1000, "lost_per_mwh": 500}, "generators.engine.capital_cost": 500_000}
    plan = planned(tmp_path, DIESEL | site | changes | {"grid.export_limit_kw": 0}, files, method=method)
    assert plan.design.total("engine") == 2
    assert plan.profit == approx(KILN + 4380 * (40 - 20 - 60) - 100_000 - 4 * LINE_KM * bool(files), rel=1e-3)
    assert plan.upper_bound >= plan.profit


def test_a_load_gets_its_line_even_where_nothing_pays(tmp_path):
    works = {"loads.works": {"kw": 1000, "lost_per_mwh": 500, "site": "b"}, "chemicals.lime.price_per_ton": 1}
    plan = planned(tmp_path, LINES | works, TWO_SITES)
    assert plan.design == twin.Design({}, {("b", "pcc"): 1})
    assert plan.profit == approx(-8760 * 160 - 4 * LINE_KM, rel=1e-4)


@pytest.mark.parametrize("method", ["matheuristic", "direct"])
@pytest.mark.parametrize(
    ("changes", "files", "capital", "kilns"),
    [
        ({}, None, 299_999, 2),
        ({}, None, 300_000, 3),
        ({}, None, 0, 0),
        ({"existing": "old.yaml"}, {"old.yaml": "units: {site: {kiln: 1}}"}, 100_000, 2),
        (LINES, TWO_SITES, 305_000, 2),
        (LINES, TWO_SITES, 310_000, 3),
        (LINES, TWO_SITES, 105_000, 0),
        (LINES, places(a=2), 305_000, 2),
    ],
)
def test_a_plan_invests_no_more_than_its_capital(tmp_path, changes, files, capital, kilns, method):
    """Every kiln pays, and costs 100,000. The line to the nearest site costs 10,000."""
    plan = planned(
        tmp_path, changes | {"plants.kiln.available": None, "planning.max_capital": capital}, files, method=method
    )
    assert plan.design.total("kiln") == kilns


@pytest.mark.parametrize("valued_on", ["days", "hours"])
def test_a_daily_order_takes_only_its_own_tons(tmp_path, valued_on):
    """6 t a day earn 80 each, and the mornings' other 6 t earn 30 at the gate."""
    terms = {"demand.town.lime": {"tons_per_year": 6 * 365}, "plants.kiln.storage_tons": 0, "shortfall_penalty": 5}
    terms |= {"chemicals.lime.delivery": "daily", "chemicals.lime.spot_per_ton": 50}
    assert planned(tmp_path, terms, valued_on=valued_on).profit == approx(365 * 6 * (80 + 30) - 10_000)


def test_a_study_compares_designs_with_a_contract_a_load_and_a_budget(tmp_path):
    """The load's line is built anyway, so the kiln goes where it needs no more. Nothing can be better."""
    works = {"loads.works": {"kw": 100, "lost_per_mwh": 500, "site": "b"}, "planning.max_capital": 120_000}
    case = write_case(tmp_path / "case", A_KILN | LINES | deal(150) | works, MORNINGS, files=TWO_SITES)
    study = twin.study(case, tmp_path / "study", jobs=1)
    assert study.profit == approx(KILN + 3 * 43_800 - 876 * 160 - 4 * LINE_KM, rel=1e-4)


SPOT = {"demand": {}, "chemicals.lime.spot_per_ton": 100}


def test_a_plant_may_live_on_spot_sales_alone(tmp_path):
    plan = planned(tmp_path, SPOT)
    assert [plan.profit, plan.summary["spot_sales"]] == approx([KILN, 438_000])
    assert set(plan.table("shipments")["direction"]) == {"spot", "purchase"}


@pytest.mark.parametrize(("changes", "key"), [(SPOT, "plants.kiln"), (DIESEL, "generators.engine")])
def test_a_profit_without_end_is_refused_with_the_key_that_limits_it(tmp_path, changes, key):
    with pytest.raises(twin.InputError, match=f"{key}: every further unit pays.*`available`"):
        planned(tmp_path, changes | {"plants.kiln.available": None})
