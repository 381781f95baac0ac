"""Good designs from an investment model, with bounded effort.

Effort is counted in nodes, never in seconds, so that the same inputs give the same design under any load.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.case.design import Design
from twin.model.solver.dive import Rounding, dive, fractional
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import NoSolution, Settings, Solution
from twin.planning.scope import Scope
from twin.planning.siting.investments import Choices, Sizing
from twin.planning.siting.routes import tidy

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
_SMALL_COUNT = 4
"""One unit or circuit more or less changes much where there are so few."""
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
    best = rounded(sizing, root)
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


def rounded(sizing: Sizing, solution: Solution) -> Solution | None:
    """Dive from an LP's solution, and fix each family of counts in turn: plants, circuits, other units, the rest."""
    problem, scope = sizing.problem, sizing.scope
    is_plant = np.array([asset in scope.case.spec.plants for _, asset in sizing.choices.units], dtype=bool)
    lower, upper = problem.lower[problem.integers], problem.upper[problem.integers]
    families = sizing.unit_columns[is_plant], sizing.bundle_columns, sizing.unit_columns[~is_plant], problem.integers

    def solve() -> Solution:
        return problem.solve(_relaxed(scope, brief=len(scope.periods) <= 50))

    try:
        for position, columns in enumerate(families):
            choose = partial(_to_round, columns, position < 2 and _is_small(sizing))
            solution = dive(problem, solution, choose, solve, fixing=True)
            if len(fractional(solution, columns)):
                return None
            problem.set_bounds(columns, solution.values[columns].round(), solution.values[columns].round())
        return solution
    except NoSolution:
        return None
    finally:
        problem.set_bounds(problem.integers, lower, upper)


def _to_round(columns: Indices, is_careful: bool, solution: Solution) -> Rounding:
    """The half of the fractions that are nearest to whole. With care, small counts are tried singly, both ways."""
    columns = fractional(solution, columns)
    values = solution.values[columns]
    easy = np.flatnonzero(values > _SMALL_COUNT * is_careful)
    chosen = easy[np.argsort(np.abs(values - values.round())[easy], kind="stable")][: math.ceil(len(easy) / 2)]
    chosen = chosen if len(easy) else np.argsort(-values, kind="stable")[:1]
    return Rounding(columns[chosen], values[chosen].round() > values[chosen], math.inf if len(easy) else 0.0)
