import gc
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from tests.tiny import hours
from twin.errors import SolverError
from twin.model.algebra import hourly_variable
from twin.model.evaluate.relaxation import warm_up
from twin.model.slices import monthly_slices, yearly_slices
from twin.model.solver.problem import NoSolution, Problem, Settings


@pytest.fixture
def knapsack():
    """Maximise 7 + 5 x + 4 y with 2 x + 2 y <= 3 and whole x, y: 12, or 14.5 relaxed."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(domain=pyo.NonNegativeIntegers)
    model.room = pyo.Constraint(expr=2 * model.x + 2 * model.y <= 3)
    model.worth = pyo.Objective(expr=7 + 5 * model.x + 4 * model.y, sense=pyo.maximize)
    return model, Problem.of(model, "the knapsack")


def test_whole_relaxed_and_changed(knapsack):
    model, problem = knapsack
    assert problem.solve(Settings()).objective == approx(12)
    relaxed = problem.solve(Settings(relax=True))
    assert (relaxed.objective, relaxed.duals[problem.rows([model.room])[0]]) == approx((14.5, 2.5))
    problem.set_costs(problem.columns([model.y]), 6)
    assert problem.solve(Settings()).objective == approx(13)


def test_a_wrong_guess_of_duals_does_not_change_the_answer(knapsack):
    model, problem = knapsack
    warm_up(problem, problem.rows([model.room]), np.array([9.0]), Settings(relax=True))
    assert problem.solve(Settings(relax=True)).objective == approx(14.5)


def test_failures_are_raised(knapsack):
    model, problem = knapsack
    with pytest.raises(SolverError, match="not a number"):
        problem.set_bounds(problem.columns([model.x]), 0, math.nan)
    with pytest.raises(SolverError, match="no_such_option"):
        problem.solve(Settings(options={"no_such_option": 1}))
    problem.set_bounds(problem.columns([model.x]), 2, 2)
    with pytest.raises(NoSolution, match="the knapsack: infeasible"):
        problem.solve(Settings())


@pytest.mark.parametrize("merge", [monthly_slices, yearly_slices])
def test_slices_keep_hours_prices_and_each_sites_revenue(merge):
    rng = np.random.default_rng(0)
    wind = {site: rng.random(200).tolist() for site in "ab"}
    real = hours(rng.lognormal(3, 1, 200) - 8, wind, month=[1] * 100 + [2] * 100, weight=3)
    sliced = merge(real, 6)

    def totals(periods):
        paid = periods.weight * np.maximum(periods.price_per_mwh, 0)
        revenues = [paid @ factors for factors in periods.capacity_factors.values()]
        return [periods.weight.sum(), periods.weight @ periods.price_per_mwh, *revenues]

    assert len(sliced) <= 12
    assert totals(sliced) == approx(totals(real))


def test_a_problem_knows_its_periods_after_the_builder_has_let_go_of_the_model():
    model = pyo.ConcreteModel()
    model.mw = hourly_variable("power", range(2), bounds=(0, 1))
    model.both = pyo.Constraint(expr=model.mw[0] + model.mw[1] <= 1)
    model.worth = pyo.Objective(expr=model.mw[0] + model.mw[1], sense=pyo.maximize)
    problem = Problem.of(model, "a test")
    del model
    gc.collect()
    assert problem.compiled.column_periods.tolist() == [0, 1]
