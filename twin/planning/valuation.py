"""What a fixed design is worth with modes relaxed."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.design import Design, Route
from twin.model.assemble import Investments, Model, assemble
from twin.model.clean import choices_of, claims_of
from twin.model.solver.problem import Problem, Settings, Solution
from twin.planning.scope import Scope

_WARM_UP_FROM_PERIODS = 250
"""A smaller model is solved at once, without a coarser one to start from."""


@dataclass(frozen=True, eq=False)
class Valued:
    """A design, its profit on some periods, and for the search each route's drop in squared voltage in them."""

    design: Design
    profit: float
    drops: dict[Route, Floats] = field(default_factory=dict)


def solve_relaxation(scope: Scope, design: Design, whole_modes: bool = False) -> tuple[Model, Problem, Solution]:
    """Build the model of a fixed design and solve it as an LP."""
    model = assemble(
        scope.case, Investments.of(design), scope.timeline, scope.detail("whole" if whole_modes else "relaxed")
    )
    problem, settings = model.problem("the operation of a design"), Settings(relax=True)
    if len(scope.periods) > _WARM_UP_FROM_PERIODS and not (model.stores or model.supply.followed or model.claims):
        _warm_up(model, problem, *solve_relaxation(scope.by_month(10, price_emphasis=4), design))
    else:
        problem.ease_in(settings)
    return model, problem, problem.solve(settings)


def _warm_up(model: Model, problem: Problem, rough: Model, rough_problem: Problem, solution: Solution) -> None:
    """Start from the worth of each stock in a coarser model: at fixed values, the hours are independent."""
    balances = model.supply.monthly.balance
    worth = solution.duals[rough_problem.rows(rough.supply.monthly.balance[key] for key in balances)]
    monthly = problem.columns(model.pyomo.supply.component_data_objects(pyo.Var))
    problem.warm_up(problem.rows(balances.values()), worth, monthly, Settings(relax=True))


def value(scope: Scope, design: Design) -> Valued:
    model, problem, solution = solve_relaxation(scope, design)

    def drop(route: Route) -> Floats:
        if not scope.case._is_line(route):
            return np.zeros(len(scope.periods))
        start, end = (solution.values[problem.columns(model.flows.squared_voltage[bus])] for bus in route)
        return start - end

    return Valued(design, solution.objective, {route: drop(route) for route in design.circuits})


def with_best_claims(scope: Scope, design: Design) -> Scope:
    """The scope with the premiums that it pays this design to claim."""
    spec = scope.case.spec
    choices = choices_of(spec, claims_of(spec, {name for _, name in design.units if name in spec.plants}))
    scopes = [replace(scope, claims=claims) for claims in choices]
    return scopes[0] if len(scopes) == 1 else max(scopes, key=lambda one: value(one, design).profit)
