"""Neither the size of money nor that of the plant may change a result."""

import highspy
import numpy as np
import pytest
from pytest import approx

import twin
from tests.operations.small import YEAR, rough_weather
from tests.sites import BATTERY, ON, load, replay, write_case
from twin.model.solver.problem import Problem


def figures(folder, money=1.0, size=1.0):
    """The design, the profit of plan and replay in the unscaled case's money, and the IRR.

    The plan has no rule that needs whole units, whose rounding would move its profit by a hundredth of a percent.
    """
    lump, (prices, wind) = money * size, rough_weather(3, 24 * 7)
    changes = {
        "interest_rate": 0.05,
        "shortfall_penalty": 0.2,
        "demand.town.lime.tons_per_month": 2000 * size,
        "chemicals.lime.price_per_ton": 140 * money,
        "chemicals.stone.price_per_ton": 10 * money,
        "plants.kiln.capital_cost": 2e6 * lump,
        "plants.kiln.storage_tons": 300 * size,
        f"{ON}.min_tons_per_hour": 0,
        f"{ON}.max_tons_per_hour": 2 * size,
        "generators.wind.capacity_kw": 1000 * size,
        "generators.wind.capital_cost": 1.3e6 * lump,
        "batteries.battery": BATTERY | {"power_kw": 1e3 * size, "energy_kwh": 2e3 * size, "capital_cost": 3e5 * lump},
        "batteries.battery.round_trip_efficiency": 0.85,
        "grid": {"import_limit_kw": 3000 * size, "export_limit_kw": 1500 * size},
        "market.tariff.import_fee_per_mwh": 6 * money,
        "planning.days_per_month": 1,
    }
    plan = twin.plan(write_case(folder, changes, prices * money, wind), folder / "plan", valued_on="days", jobs=1)
    rules = {f"{ON}.start_cost": 60 * lump, f"{ON}.min_tons_per_hour": size}
    run = twin.replay(plan, YEAR, folder / "replay", end=f"{YEAR}-01-02", overrides=rules)
    return plan.design, [plan.profit / lump, run.profit / lump, twin.finance(plan).irr]


@pytest.fixture(scope="module")
def unscaled(tmp_path_factory):
    design, numbers = figures(tmp_path_factory.mktemp("unscaled"))
    assert {name for _, name in design.units} == {"kiln", "wind", "battery"}
    return design, approx(numbers, rel=1e-5)


DRAWN = float(10 ** np.random.default_rng(11).uniform(-6, 6))


@pytest.mark.parametrize(("money", "size"), [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6), (DRAWN, 1 / DRAWN)])
def test_profits_scale_and_the_irr_stays(tmp_path, unscaled, money, size):
    assert figures(tmp_path, money, size) == unscaled


def test_a_users_own_solves_with_two_threads_and_a_replay_leave_each_other_alone(tmp_path, monkeypatch):
    def own_solve():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 2)
        highs.maximize(highs.addVariable(0, 3))
        return highs.getModelStatus(), highs.getObjectiveValue()

    restarts, forget = [], Problem.forget
    monkeypatch.setattr(Problem, "forget", lambda problem: restarts.append(forget(problem)))
    case = load(tmp_path)
    assert own_solve() == (highspy.HighsModelStatus.kOptimal, 3)
    assert replay(case, end=f"{YEAR}-01-05").summary["profit"] == approx(5 * 4320)
    assert len(restarts) <= 2  # The day's problem and the shipping begin afresh each month.
    assert own_solve() == (highspy.HighsModelStatus.kOptimal, 3)
