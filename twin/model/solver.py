"""The one wrapper around HiGHS.

A Pyomo model is compiled to a matrix once. After that, data changes through bounds and costs, as arrays, and each
solve starts from the last one's basis. That is many times faster than evaluating mutable parameters one by one.
"""

import gc
import math
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from twin.arrays import Floats
from twin.errors import SolverError
from twin.model.matrix import Matrix
from twin.model.mixture import Mixture

Indices = NDArray[np.int32]
_Status = highspy.HighsModelStatus
_LIMITS = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kIterationLimit)


class NoSolution(SolverError):
    """The problem is infeasible, or a limit came before any feasible point."""

    def __init__(self, message: str, timed_out: bool = False, bound: float = math.inf) -> None:
        super().__init__(message)
        self.timed_out, self.bound = timed_out, bound


@dataclass(frozen=True)
class Settings:
    """How to solve. The gap is in the objective's own unit, as a relative one is loose beside a large constant.

    A `brief` LP takes milliseconds: it is solved in the calling thread, and believed at once if it is infeasible.
    """

    relax: bool = False
    brief: bool = False
    absolute_gap: float = 1e-6
    seconds: float = math.inf
    nodes: int | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is proven. `duals` (by row) and `reduced_costs` (by column) mean something only for an LP."""

    status: Literal["optimal", "time limit", "node limit"]
    objective: float
    bound: float
    values: Floats
    _raw: Any = field(repr=False)

    @property
    def duals(self) -> Floats:
        return np.asarray(self._raw.row_dual)

    @property
    def reduced_costs(self) -> Floats:
        return np.asarray(self._raw.col_dual)


@contextmanager
def building() -> Iterator[None]:
    """Pause garbage collection, which otherwise takes half the time of building a model."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Problem:
    """A linear Pyomo model with one objective to maximise, held by one HiGHS instance."""

    def __init__(self, model: Any, name: str) -> None:
        self.name = name
        with building():
            self._matrix = matrix = Matrix(model)
        self.integers: Indices = matrix.integers
        self.lower: Floats = matrix.lower
        self.upper: Floats = matrix.upper
        self.costs: Floats = _finite(matrix.costs)
        self._whole = False
        self._highs = highspy.Highs()
        self._highs.silent()
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = matrix.coefficients.shape
        lp.sense_, lp.offset_, lp.col_cost_ = highspy.ObjSense.kMaximize, matrix.constant, self.costs
        lp.col_lower_, lp.col_upper_ = self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = matrix.row_lower, matrix.row_upper
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.coefficients.indptr, matrix.coefficients.indices
        lp.a_matrix_.value_ = _finite(matrix.coefficients.data)
        self._check(self._highs.passModel(lp), "load the model")

    def mixture_columns(self, mixture: Mixture) -> Indices:
        """The columns of a mixture, by period and corner."""
        return self._matrix.mixture_columns[mixture]

    def columns(self, variables: Iterable[Any]) -> Indices:
        return np.array([self._matrix.column[id(variable)] for variable in variables], dtype=np.int32)

    def rows(self, constraints: Iterable[Any]) -> Indices:
        """The rows of one-sided constraints or equalities."""
        return np.array([self._matrix.row[id(constraint)] for constraint in constraints], dtype=np.int32)

    def set_bounds(self, columns: Indices, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _spread(lower, columns), _spread(upper, columns)
        flat = columns.ravel()
        self.lower[flat], self.upper[flat] = low, high
        self._check(self._highs.changeColsBounds(len(flat), flat, low, high), "change bounds")

    def set_costs(self, columns: Indices, profits: ArrayLike) -> None:
        """Set what one unit of each column adds to the objective."""
        flat, costs = columns.ravel(), _finite(_spread(profits, columns))
        self.costs[flat] = costs
        self._check(self._highs.changeColsCost(len(flat), flat, costs), "change costs")

    def warm_up(self, rows: Indices, duals: Floats, ignored: Indices, settings: Settings) -> None:
        """Find a good basis by solving with `rows` priced at a guess of their `duals`, instead of enforced.

        When a few long rows tie many small problems together, this and the true solve take a quarter of the time of
        the true solve alone. The `ignored` columns carry no cost meanwhile. The guess affects speed only.
        """
        matrix, everything = self._matrix, np.arange(len(self.costs), dtype=np.int32)
        true_costs = self.costs.copy()
        priced = true_costs - matrix.coefficients.tocsr()[rows].T @ duals
        priced[ignored] = 0
        self.set_costs(everything, priced)
        for row in rows.tolist():
            self._highs.changeRowBounds(row, -np.inf, np.inf)
        try:
            self.solve(replace(settings, relax=True))
        finally:
            for row in rows.tolist():
                self._highs.changeRowBounds(row, matrix.row_lower[row], matrix.row_upper[row])
            self.set_costs(everything, true_costs)

    def forget(self) -> None:
        """Drop the basis, so that the next answer does not depend on earlier solves."""
        self._highs.clearSolver()

    def solve(self, settings: Settings, start: tuple[Indices, Floats] | None = None) -> Solution:
        """Solve, or raise SolverError. `start` gives values for some or all columns of a MILP."""
        highs = self._highs
        whole = bool(len(self.integers)) and not settings.relax
        if whole != self._whole:
            kinds = np.full(len(self.integers), int(whole), dtype=np.uint8)
            highs.changeColsIntegrality(len(kinds), self.integers, kinds)
            self._whole = whole
        self._configure(settings)
        if whole and start is not None:
            highs.setSolution(len(start[0]), start[0], np.asarray(start[1], dtype=float))
        highs.run() if settings.brief else self._run()
        settled = (_Status.kOptimal, _Status.kModelEmpty, *_LIMITS, *[_Status.kInfeasible] * settings.brief)
        if not whole and highs.getModelStatus() not in settled:
            self.forget()  # A stale basis can end in numerical trouble that a cold start does not meet.
            self._run()
        return self._solution()

    def load(self, solution: Solution) -> None:
        """Write a solution into the Pyomo variables, so that expressions can be evaluated."""
        values = solution.values.copy()
        if self._whole:
            values[self.integers] = values[self.integers].round()
        for variable, value in zip(self._matrix.variables, values.tolist(), strict=False):
            variable.set_value(value, skip_validation=True)

    def _configure(self, settings: Settings) -> None:
        self._highs.resetOptions()
        spent = 0 if self._whole else self._highs.getRunTime()  # An LP's clock counts all earlier solves.
        options = {
            "output_flag": False,
            "threads": 1,
            "simplex_dual_edge_weight_strategy": 1,  # Devex: a third faster here than steepest edge.
            "mip_rel_gap": 0.0,
            "mip_abs_gap": float(settings.absolute_gap),
            "time_limit": spent + max(float(settings.seconds), 1e-3),
            **({} if settings.nodes is None else {"mip_max_nodes": settings.nodes}),
            **settings.options,
        }
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value), f"set {name} to {value!r}")

    def _run(self) -> None:
        """Solve in a thread, so that Ctrl-C reaches the caller at once, and tell that thread to stop."""
        worker = threading.Thread(target=self._highs.run, daemon=True)
        worker.start()
        try:
            while worker.is_alive():
                worker.join(0.2)
        except BaseException:
            self._highs.setOptionValue("time_limit", 1e-3)
            raise

    def _solution(self) -> Solution:
        highs = self._highs
        status, info, raw = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status == _Status.kModelEmpty:
            constant = highs.getObjectiveOffset()[1]
            return Solution("optimal", constant, constant, np.zeros(0), raw)
        message = f"HiGHS found no solution to {self.name}: {highs.modelStatusToString(status).lower()}."
        if status in _LIMITS and not (self._whole and info.primal_solution_status == highspy.kSolutionStatusFeasible):
            raise NoSolution(message, status == _Status.kTimeLimit, info.mip_dual_bound if self._whole else math.inf)
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            raise NoSolution(message)
        if status != _Status.kOptimal and status not in _LIMITS:
            raise SolverError(message)
        objective = info.objective_function_value
        return Solution(
            "optimal" if status == _Status.kOptimal else "time limit" if status == _Status.kTimeLimit else "node limit",
            objective,
            info.mip_dual_bound if self._whole else objective,
            np.asarray(raw.col_value),
            raw,
        )

    def _check(self, status: highspy.HighsStatus, action: str) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolverError(f"HiGHS refused to {action} for {self.name}.")


def _spread(values: ArrayLike, columns: Indices) -> Floats:
    spread = np.broadcast_to(np.asarray(values, dtype=float), columns.shape).ravel()
    if np.isnan(spread).any():
        raise SolverError("A bound or cost given to the solver is not a number.")
    return spread


def _finite(values: Floats) -> Floats:
    if not np.isfinite(values).all():
        raise SolverError("A coefficient given to the solver is not a finite number.")
    return values
