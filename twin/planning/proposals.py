"""Good designs from an investment model, with bounded effort.

Effort is counted in nodes, never in seconds, so that the same inputs give the same design under any load.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from twin.case.design import Design
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution
from twin.planning.routes import tidy
from twin.planning.scope import Scope
from twin.planning.sizing import Choices, Sizing

# The dive supplies the first solution, so HiGHS's own heuristics, restarts and strong branching only cost time.
QUICK_SEARCH = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
_WHOLE = 1e-5
_NODES = 60
_SMALL_ROUTE_PERIODS = 500
_WORTH_BRANCHING = 8


@dataclass(frozen=True)
class Proposal:
    """A design, and the profit that its own model claims."""

    design: Design
    profit: float


def propose(scope: Scope, choices: Choices, beat: float = -math.inf, branch: bool = True) -> Proposal | None:
    """Dive, then `branch` if rounding cost much. None if the choices allow no design above `beat`, or time is up."""
    if scope.seconds_left <= 0:
        return None
    sizing = Sizing(scope, choices, "a choice of investments")
    try:
        root = sizing.problem.solve(_relaxed(scope))
    except NoSolution:
        return None
    if root.objective <= beat + scope.tolerance:
        return None
    best = dive(sizing, root)
    if best is None or (
        branch and _is_small(sizing) and root.objective > best.objective + _WORTH_BRANCHING * scope.tolerance
    ):
        settings = Settings(
            absolute_gap=2 * scope.tolerance, seconds=scope.seconds_left, nodes=_NODES, options=QUICK_SEARCH
        )
        start = None if best is None else (np.arange(len(best.values), dtype=np.int32), best.values)
        with suppress(NoSolution):
            best = sizing.problem.solve(settings, start)
    if best is None:
        return None
    return Proposal(tidy(scope.case, sizing.design(best), scope.bundle), best.objective)


def _is_small(sizing: Sizing) -> bool:
    """Whether the model's LPs are quick enough to solve by the dozen."""
    routes = sum(0.25 if choice.fixed else 1 for choice in sizing.choices.routes.values())
    return routes * len(sizing.scope.periods) <= _SMALL_ROUTE_PERIODS


def _relaxed(scope: Scope, brief: bool = False) -> Settings:
    return Settings(relax=True, seconds=scope.seconds_left, brief=brief)


def dive(sizing: Sizing, solution: Solution) -> Solution | None:
    """Round an LP's solution step by step, solving again each time: plants, circuits, generators, then the rest."""
    problem, scope = sizing.problem, sizing.scope
    is_plant = np.array([asset in scope.case.spec.plants for _, asset in sizing.choices.units], dtype=bool)
    lower, upper = problem.lower[problem.integers], problem.upper[problem.integers]
    settings = _relaxed(scope, brief=len(scope.periods) <= 50)
    try:
        solution = _round(problem, sizing.unit_columns[is_plant], solution, settings, careful=_is_small(sizing))
        solution = _round(problem, sizing.bundle_columns, solution, settings, careful=_is_small(sizing))
        solution = _round(problem, sizing.unit_columns[~is_plant], solution, settings, careful=False)
        return _round(problem, problem.integers, solution, settings, careful=False)
    except NoSolution:
        return None
    finally:
        problem.set_bounds(problem.integers, lower, upper)


def _round(problem: Problem, columns: Indices, solution: Solution, settings: Settings, careful: bool) -> Solution:
    """Make `columns` whole and fix them, the nearest half at a time. If `careful`, small counts go one by one."""
    rounded = None
    while True:
        values = solution.values[columns]
        miss = np.abs(values - values.round())
        broken = np.flatnonzero(miss > _WHOLE)
        if not len(broken):
            problem.set_bounds(columns, values.round(), values.round())
            return solution
        easy = broken[values[broken] > 4] if careful else broken
        chosen = easy[np.argsort(miss[easy], kind="stable")][: math.ceil(len(easy) / 2)]
        while len(chosen) and not (rounded := _try(problem, columns[chosen], values[chosen].round(), settings)):
            chosen = chosen[: len(chosen) // 2]
        if len(chosen) and rounded:
            problem.set_bounds(columns[chosen], values[chosen].round(), values[chosen].round())
            solution = rounded
            continue
        solution = _round_to_better_side(problem, columns[broken[[values[broken].argmax()]]], solution, settings)


def _round_to_better_side(problem: Problem, column: Indices, solution: Solution, settings: Settings) -> Solution:
    """Fix one column at the better of the whole numbers beside its value. The nearer goes last, to keep its basis."""
    value = solution.values[column]
    sides = sorted((np.floor(value), np.ceil(value)), key=lambda side: -abs(side[0] - value[0]))
    possible = [(found, side) for side in sides if (found := _try(problem, column, side, settings))]
    if not possible:
        raise NoSolution("Rounding left no feasible solution.")
    solution, side = max(possible, key=lambda entry: entry[0].objective)
    problem.set_bounds(column, side, side)
    return solution


def _try(problem: Problem, columns: Indices, values: np.ndarray, settings: Settings) -> Solution | None:
    lower, upper = problem.lower[columns], problem.upper[columns]
    problem.set_bounds(columns, values, values)
    try:
        return problem.solve(settings)
    except NoSolution as error:
        if error.timed_out:
            raise
        return None
    finally:
        problem.set_bounds(columns, lower, upper)
