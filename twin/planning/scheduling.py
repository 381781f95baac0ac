"""Step 5 of the matheuristic: fix the investments and operate them with whole modes."""

import contextlib
from collections.abc import Sequence

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.case.design import Design
from twin.model.assemble import Model
from twin.model.assets.plant import PlantPart
from twin.model.solver.matrix import NO_PERIOD, Indices
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution
from twin.planning.finding import Operated
from twin.planning.scope import Scope
from twin.planning.tables import operated_from
from twin.planning.valuation import solve_relaxation, value, with_best_claims

_WHOLE = 1e-6
_FEW_DAYS = 4
_MOST_ROUNDS = 80
_SMALL_ENOUGH_TO_BRANCH = 1000
_NO_RESTARTS = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}


def operate(scope: Scope, design: Design, relaxed_profit: float | None = None) -> Operated:
    """Round the LP's modes on most days and branch on the rest. Branch on all if that fails, or in a small model."""
    scope = with_best_claims(scope, design)
    if relaxed_profit is None:
        relaxed_profit = value(scope, design).profit
    model, problem, root = solve_relaxation(scope, design, whole_modes=True)
    days, best, bound = _days_of_columns(model, problem), None, root.objective
    with contextlib.suppress(NoSolution):
        best = _finish(problem, _round_most_days(model, problem, root, days, scope), days, scope.tolerance / 2)
    small = len(problem.integers) <= _SMALL_ENOUGH_TO_BRANCH
    if best is None or (bound - best.objective > 2 * scope.tolerance and small and scope.seconds_left > 0):
        start = None if best is None else (np.arange(len(best.values), dtype=np.int32), best.values)
        gap, nodes = scope.tolerance * (2 if small else 25), None if best is None else 50
        hurry = {"mip_max_improving_sols": 1} if scope.seconds_left <= 0 else {}
        best = problem.solve(Settings(absolute_gap=gap, nodes=nodes, options=_NO_RESTARTS | hurry), start)
        bound = min(bound, best.bound)
    return operated_from(scope, design, model, problem, best, bound, relaxed_profit)


def _days_of_columns(model: Model, problem: Problem) -> Ints:
    """Each column's day, counted from 1; 0 for the monthly columns."""
    periods = problem.compiled.column_periods
    return np.where(periods == NO_PERIOD, 0, np.cumsum(~model.timeline.periods.follows)[periods])


def _broken(solution: Solution, columns: Indices) -> Indices:
    values = solution.values[columns]
    return columns[np.abs(values - values.round()) > _WHOLE]


def _round_most_days(model: Model, problem: Problem, solution: Solution, days: Ints, scope: Scope) -> Solution:
    """Raise the counts that are nearest to their next whole number, and solve again, until few days have fractions.

    Days barely affect each other, so each group of units gets one count raised on every day; once a day's modes are
    whole, one on each hour's power curve. This cannot finish the job: the last fraction of a month's output only moves
    from hour to hour.
    """
    groups = []
    for own in (part.together for part in model.parts.values() if isinstance(part, PlantPart) and part.together):
        modes, pieces, switches = (
            problem.columns(variable for series in family for variable in series if variable.is_integer())
            for family in (
                own.units_in_mode.values(),
                own.units_on_piece.values(),
                [by_period.values() for by_period in own.switching.values()],
            )
        )
        groups.append(((modes, days), (pieces, problem.compiled.column_periods), (switches, days)))
    lower, upper = problem.lower[problem.integers], problem.upper[problem.integers]
    with contextlib.suppress(NoSolution):
        for _ in range(_MOST_ROUNDS):
            columns = np.array([c for group in groups for c in _to_raise(solution, group, days)], dtype=np.int32)
            if len(set(days[columns])) <= (_FEW_DAYS if scope.seconds_left > 0 else 1):
                break
            solution = _round(problem, solution, columns, days, scope.tolerance)
    problem.set_bounds(problem.integers, lower, upper)
    return solution


def _to_raise(solution: Solution, families: Sequence[tuple[Indices, Ints]], days: Ints) -> list[int]:
    """On each day, from the first family of columns with fractions there, the largest fraction for each label."""
    chosen: list[int] = []
    for columns, labels in families:
        broken = _broken(solution, columns)
        broken = broken[~np.isin(days[broken], days[chosen])]
        nearest_first = broken[np.argsort(-(solution.values[broken] % 1), kind="stable")]
        chosen += nearest_first[np.unique(labels[nearest_first], return_index=True)[1]].tolist()
    return chosen


def _round(problem: Problem, before: Solution, columns: Indices, days: Ints, tolerance: float) -> Solution:
    """Raise the columns, but lower them on each day where raising costs more than `tolerance` and lowering less.

    One hour's rounding can shut a plant with a long stay for the whole day.
    """
    lower, values = problem.lower[columns], before.values[columns]
    raised = _raise(problem, before, columns)
    if before.objective - raised.objective <= tolerance:
        return raised
    monthly = problem.compiled.row_periods == NO_PERIOD
    worth = problem.costs - problem.matrix.coefficients.T @ (before.duals * monthly)

    def gain(solution: Solution) -> Floats:
        """On each column's day, with stocks at their worth."""
        return np.bincount(days, worth * (solution.values - before.values))[days[columns]]

    up = problem.lower[columns], problem.upper[columns]

    def lowered(chosen: Flags) -> Solution:
        problem.set_bounds(columns, np.where(chosen, lower, up[0]), np.where(chosen, np.floor(values), up[1]))
        return problem.solve(Settings(relax=True, brief=True))

    if not (dear := gain(raised) < -tolerance).any():
        return raised
    with contextlib.suppress(NoSolution):
        return lowered(dear & (gain(lowered(dear)) > gain(raised)))
    problem.set_bounds(columns, *up)
    return raised


def _raise(problem: Problem, solution: Solution, columns: Indices) -> Solution:
    """Round all the columns up; failing that the nearer half, and so on; failing that, the last one down."""
    columns = columns[np.argsort(-(solution.values[columns] % 1), kind="stable")]
    while True:
        values, lower, upper = solution.values[columns], problem.lower[columns], problem.upper[columns]
        problem.set_bounds(columns, np.ceil(values), upper)
        with contextlib.suppress(NoSolution):
            return problem.solve(Settings(relax=True, brief=True))
        if len(columns) == 1:
            problem.set_bounds(columns, lower, np.floor(values))
            return problem.solve(Settings(relax=True))
        problem.set_bounds(columns, lower, upper)
        columns = columns[: len(columns) // 2]


def _finish(problem: Problem, solution: Solution, days: Ints, gap: float) -> Solution:
    """Freeze the days that are whole, and branch on the others."""
    broken = _broken(solution, problem.integers)
    if not len(broken):
        return solution
    frozen = np.flatnonzero((days > 0) & ~np.isin(days, days[broken])).astype(np.int32)
    lower, upper = problem.lower[frozen], problem.upper[frozen]
    values = np.where(np.isin(frozen, problem.integers), solution.values[frozen].round(), solution.values[frozen])
    problem.set_bounds(frozen, values, values)
    try:
        return problem.solve(Settings(absolute_gap=gap, nodes=100, options=_NO_RESTARTS))
    finally:
        problem.set_bounds(frozen, lower, upper)
