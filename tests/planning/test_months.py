"""Months solved apart, against the same year solved whole."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.tiny import hours, random_problem, tiny_case
from twin.case.design import Design
from twin.case.settings.schema import CaseSpec
from twin.model.evaluate import evaluate, months
from twin.model.scale import sales
from twin.planning.promise import operate
from twin.planning.scope import Scope
from twin.planning.siting.valuation import value

ONE = Design({("a", "smelter"): 1}, {("a", "pcc"): 1})


@pytest.fixture
def apart(monkeypatch):
    return lambda: monkeypatch.setattr(months, "SPLIT_FROM", 0)


def two_months(changes):
    case = tiny_case(changes, {("town", "metal", 2): 150.0})
    return Scope.of(case, hours([10, 50], month=[1, 2], hour=[0, 0], weight=100), "physical", 1)


def test_a_month_makes_what_a_later_one_delivers(apart):
    """150 t are due in February. January's 100 hours make 100 t at 10, and February the rest at 50."""
    apart()
    operated = operate(two_months({"plants.smelter.capital_cost": 12_000}), ONE)
    assert [operated.profit, operated.bound, operated.relaxed_profit] == approx([11_500 - 1_200] * 3, abs=1)
    assert operated.tables["inventory"].query("chemical == 'metal'").tons.tolist() == approx([100, 0])
    assert operated.tables["accounts"].capital.tolist() == approx([-600, -600])


@pytest.mark.parametrize("storage", [None, 500])
def test_in_a_cyclic_year_the_last_month_makes_what_the_first_delivers(apart, storage):
    """150 t are due in January. February's 100 hours make 100 t at 10, and January the rest at 50.

    From rest, January makes 100 t at 50, and earns 5,000.
    """
    apart()
    case = tiny_case({"year": "cyclic", "plants.smelter.storage_tons": storage}, {("town", "metal", 1): 150.0})
    request = Scope.of(case, hours([50, 10], month=[1, 2], hour=[0, 0], weight=100), "physical", 1).request(ONE)
    each = months.split(request)
    found = months.joined(request, each, [months.operate(month) for month in each])
    assert [found.readings.profit, found.bound] == approx([11_500] * 2, abs=1)
    assert found.readings.amounts["opening", "stocks", "a", "metal"] == approx(100)


def test_a_yearly_peak_keeps_the_year_whole(apart):
    apart()
    assert months.can_split(two_months({}).request(ONE))
    assert not months.can_split(two_months({"market.tariff.yearly_peak_per_kw": 1}).request(ONE))


@pytest.mark.parametrize("seed", [0, 2])
def test_months_apart_come_near_the_whole_year_and_bound_it(seed, apart):
    scope = Scope.of(*random_problem(seed, sites=3, months=3, hours_a_day=24), "physical", 1)
    design = Design(
        {("s0", "smelter"): 1, ("s1", "smelter"): 2, ("s1", "wind"): 3}, {("s0", "pcc"): 4, ("s1", "s0"): 3}
    )
    whole = operate(scope, design)
    apart()
    split = operate(scope, design)
    assert split.profit == approx(whole.profit, abs=0.004 * scope.turnover)
    assert max(split.profit, whole.profit) <= split.bound + 1 <= split.relaxed_profit + 2
    assert 0 <= split.relaxed_profit - value(scope, design).profit + 1 <= 0.002 * scope.turnover
    assert split.facts["flows"]["made_tons"] == approx(whole.facts["flows"]["made_tons"], rel=0.02)
    for name, keys in {"modes": ["site", "mode"], "buses": ["site"], "lines": ["from"], "grid": []}.items():
        pd.testing.assert_frame_equal(*(one.tables[name][[*keys, "month", "hour"]] for one in (split, whole)))


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_hours_in_order_by_months_come_near_the_whole_year_and_bound_it(seed, apart):
    """A battery could carry power from one month into the next, and a peak is charged each month."""
    case, days = random_problem(seed, sites=3, months=3, hours_a_day=24)
    battery = {
        "power_kw": 1000,
        "energy_kwh": 4000,
        "round_trip_efficiency": 0.9,
        "capital_cost": 1,
        "lifetime_years": 1,
    }
    added = {"batteries": {"battery": battery}, "market": {"prices": "p", "tariff": {"monthly_peak_per_kw": 0.05}}}
    case = replace(case, spec=CaseSpec.model_validate(case.spec.model_dump(exclude_unset=True) | added))
    real = replace(days, weight=np.ones(len(days)))
    case = replace(case, demand={key: tons / days.weight.mean() for key, tons in case.demand.items()})
    units = {("s0", "smelter"): 1, ("s1", "smelter"): 2, ("s1", "wind"): 3, ("s1", "battery"): 1}
    scope = replace(Scope.of(case, real, "physical", 1), deadline=0)
    request = scope.in_order(Design(units, {("s0", "pcc"): 4, ("s1", "s0"): 3}), real)
    whole = evaluate(request)
    apart()
    split = evaluate(request)
    assert len(split.inspected) == 3
    assert whole.value - 0.03 * sales(case) <= split.value <= whole.value + 1e-3 <= split.bound + 2e-3
    assert split.bound <= whole.value + 0.03 * sales(case)
