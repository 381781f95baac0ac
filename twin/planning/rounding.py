"""From an LP's fractions of units to whole modes: round most of them, and branch on the rest."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from twin.arrays import Flags, Floats, Ints
from twin.model.assemble import Model
from twin.model.components.plant.commitment import PlantPart
from twin.model.solver.matrix import NO_PERIOD, Indices
from twin.model.solver.problem import NoSolution, Problem, Settings, Solution

Families = Sequence[tuple[Indices, Ints]]
"""One group's modes, pieces and switches: their columns, and a label for every column of the model."""
NO_RESTARTS = {"mip_allow_restart": False, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0}
_WHOLE = 1e-6
_FEW = 4
"""Days with fractions, or in a hurry counts to round, from which branching is the quicker way to the end."""
_MOST_ROUNDS = 80
_NEAR_HOURS = 2
"""On each side of a fraction: room for a short stay or a ramp."""


def rounded(model: Model, problem: Problem, root: Solution, tolerance: float, thorough: bool) -> Solution:
    """A whole schedule near the LP's `root`, or NoSolution.

    The last fraction of a month's output only moves from hour to hour. So if it is to be `thorough`, the last days with
    fractions are solved by branching. Otherwise these are rounded with the modes of all other hours held.
    """
    days, periods, integers = _days_of_columns(model, problem), problem.compiled.column_periods, problem.integers
    lower, upper = problem.lower[integers], problem.upper[integers]
    dive = partial(_round_until, problem, _families(model, problem, days), days, tolerance / 8)
    last = nearly = dive(root, lambda columns: len(set(days[columns]) if thorough else columns) <= _FEW)
    broken = _broken(nearly, integers)
    if not thorough:
        far = integers[~np.isin(periods[integers], periods[broken, None] + np.arange(-_NEAR_HOURS, _NEAR_HOURS + 1))]
        problem.set_bounds(far, nearly.values[far].round(), nearly.values[far].round())
        last = dive(nearly, lambda columns: not len(columns))
    problem.set_bounds(integers, lower, upper)
    if not len(_broken(last, integers)):
        return last
    return _branch(problem, nearly, (days > 0) & ~np.isin(days, days[broken]), tolerance / 2)


def _days_of_columns(model: Model, problem: Problem) -> Ints:
    """Each column's day, counted from 1; 0 for the monthly columns."""
    periods = problem.compiled.column_periods
    return np.where(periods == NO_PERIOD, 0, np.cumsum(~model.timeline.periods.follows)[periods])


def _broken(solution: Solution, columns: Indices) -> Indices:
    values = solution.values[columns]
    return columns[np.abs(values - values.round()) > _WHOLE]


def _families(model: Model, problem: Problem, days: Ints) -> list[Families]:
    groups: list[Families] = []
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
    return groups


def _round_until(
    problem: Problem,
    groups: Sequence[Families],
    days: Ints,
    tolerance: float,
    solution: Solution,
    is_done: Callable[[Indices], bool],
) -> Solution:
    """Round the counts that are nearest to their next whole number, and solve again. Their bounds stay moved.

    Days barely affect each other, so each group of units gets one count rounded on every day; once a day's modes are
    whole, one on each hour's power curve.
    """
    with contextlib.suppress(NoSolution):
        for _ in range(_MOST_ROUNDS):
            columns = np.array([c for group in groups for c in _to_raise(solution, group, days)], dtype=np.int32)
            if is_done(columns):
                break
            solution = _round(problem, solution, columns, tolerance)
    return solution


def _to_raise(solution: Solution, families: Families, days: Ints) -> list[int]:
    """On each day, from the first family of columns with fractions there, the largest fraction for each label."""
    chosen: list[int] = []
    for columns, labels in families:
        broken = _broken(solution, columns)
        broken = broken[~np.isin(days[broken], days[chosen])]
        nearest_first = broken[np.argsort(-(solution.values[broken] % 1), kind="stable")]
        chosen += nearest_first[np.unique(labels[nearest_first], return_index=True)[1]].tolist()
    return chosen


def _round(problem: Problem, before: Solution, columns: Indices, tolerance: float) -> Solution:
    """Raise the columns, but lower each one whose raising may cost more than `tolerance`, if lowering costs less.

    One hour's rounding can shut a plant with a long stay for the whole day, or ask a line for more than it carries.
    """
    lower, values = problem.lower[columns], before.values[columns]
    raised = _raise(problem, before, columns)
    up = problem.lower[columns], problem.upper[columns]

    def cost(solution: Solution) -> Floats:
        return np.asarray(np.abs(solution.reduced_costs[columns] * (solution.values[columns] - values)))

    def lowered(chosen: Flags) -> Solution:
        problem.set_bounds(columns, np.where(chosen, lower, up[0]), np.where(chosen, np.floor(values), up[1]))
        return problem.solve(Settings(relax=True, brief=True))

    if before.objective - raised.objective > tolerance and (dear := cost(raised) > tolerance).any():
        with contextlib.suppress(NoSolution):
            other = lowered(dear)
            if not np.array_equal(better := dear & (cost(other) < cost(raised)), dear):
                other = lowered(better) if better.any() else raised
            if other.objective > raised.objective:
                return other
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


def _branch(problem: Problem, solution: Solution, frozen: Flags, gap: float) -> Solution:
    """Keep the `frozen` columns as they are, and branch on the others."""
    columns, values = np.flatnonzero(frozen).astype(np.int32), solution.values.copy()
    lower, upper = problem.lower[columns], problem.upper[columns]
    values[problem.integers] = values[problem.integers].round()
    problem.set_bounds(columns, values[columns], values[columns])
    try:
        return problem.solve(Settings(absolute_gap=gap, nodes=100, options=NO_RESTARTS))
    finally:
        problem.set_bounds(columns, lower, upper)
