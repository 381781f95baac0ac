"""A compiled model whose costs, bounds and coefficients follow its parameters.

Each of those numbers is a polynomial in the parameters. They are found once, and then evaluated together as arrays,
which takes a millisecond where Pyomo's own evaluation takes a hundred.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import DivisionExpression, NegationExpression, ProductExpression, SumExpression
from pyomo.core.expr.numvalue import native_numeric_types
from scipy import sparse

from twin.arrays import Flags
from twin.model.algebra import Block, Expr
from twin.model.parameters import Data, Parameters
from twin.model.scale import Scale
from twin.model.solver.matrix import Compiled, Matrix, Submatrix
from twin.model.solver.problem import building

Term = tuple[float, tuple[int, ...], Expr]
"""A number, times the parameters at these positions, times a variable or None."""


class Template:
    def __init__(self, model: Block, parameters: Parameters, scale: Scale) -> None:
        with building():
            self.compiled, self._parameters = Compiled(model, scale), parameters
            matrix = self.compiled.matrix
            arrays = [matrix.coefficients.data, matrix.costs, [matrix.constant], matrix.lower, matrix.upper]
            arrays += [matrix.row_lower, matrix.row_upper]
            self._numbers, self._starts = np.concatenate(arrays), np.cumsum([0, *map(len, arrays)]).tolist()
            terms = list(self._terms(model))
        self._moving = np.unique([slot for slot, _, positions in terms if positions]).astype(int)
        moving = set(self._moving.tolist())
        terms = [term for term in terms if term[0] in moving]
        degree, one = max((len(positions) for *_, positions in terms), default=0), len(parameters.position)
        self._slots = np.searchsorted(self._moving, [slot for slot, _, _ in terms])
        self._factors = np.array([factor for _, factor, _ in terms])
        self._positions = np.array([positions + (one,) * (degree - len(positions)) for *_, positions in terms], int).T

    def matrix(self, data: Data) -> Matrix:
        """The columns of a period that is switched off are held at zero, and its rows are freed."""
        values, numbers = np.append(self._parameters.values(data), 1), self._numbers.copy()
        numbers[self._moving] = np.bincount(self._slots, self._factors * values[self._positions].prod(axis=0))
        entries, costs, constant, lower, upper, row_lower, row_upper = np.split(numbers, self._starts[1:-1])
        columns, rows = self._in(data.periods.weight > 0)
        lower[~columns] = upper[~columns] = 0
        row_lower[~rows], row_upper[~rows] = -np.inf, np.inf
        built = self.compiled.matrix.coefficients
        return replace(
            self.compiled.matrix,
            coefficients=sparse.csc_array((entries, built.indices, built.indptr), shape=built.shape),
            costs=costs,
            constant=float(constant[0]),
            lower=lower,
            upper=upper,
            row_lower=row_lower,
            row_upper=row_upper,
        )

    def part(self, periods: Flags) -> Submatrix:
        """The matrix without the other periods, which must be switched off. A solve's time goes with its size."""
        return Submatrix.of(self.compiled.matrix, *self._in(periods))

    def _in(self, periods: Flags) -> tuple[Flags, Flags]:
        """The columns and rows of these periods, and those of no period."""
        periods = np.append(periods, True)
        return periods[self.compiled.column_periods], periods[self.compiled.row_periods]

    def _terms(self, model: Block) -> Iterator[tuple[int, float, tuple[int, ...]]]:
        """Every term of the model, with the slot of the number that it adds to."""
        compiled, position = self.compiled, self._parameters.position
        _, costs, constant, lower, upper, row_lower, row_upper, _ = self._starts
        column = {id(variable): k for k, variable in enumerate(compiled.variables)}
        built = compiled.matrix.coefficients.tocoo()
        entry = {at: k for k, at in enumerate(zip(built.row.tolist(), built.col.tolist(), strict=True))}
        for factor, positions, variable in _expanded(next(model.component_data_objects(pyo.Objective)).expr, position):
            yield constant if variable is None else costs + column[id(variable)], factor, positions
        for k, variable in enumerate(compiled.variables):
            for first, bound in ((lower, variable.lower), (upper, variable.upper)):
                if bound is not None:
                    yield from ((first + k, factor, positions) for factor, positions, _ in _expanded(bound, position))
        for row, constraint in enumerate(compiled.constraints):
            lowest, body, highest = constraint.to_bounded_expression()
            terms = _expanded(body, position)
            for factor, positions, variable in terms:
                if variable is not None and (at := (row, column[id(variable)])) in entry:
                    yield entry[at], factor, positions
            for first, bound in ((row_lower, lowest), (row_upper, highest)):
                if bound is not None:
                    yield from ((first + row, factor, positions) for factor, positions, _ in _expanded(bound, position))
                    yield from ((first + row, -factor, positions) for factor, positions, v in terms if v is None)


def _expanded(expression: Expr, position: Mapping[int, int]) -> list[Term]:
    """A linear expression as a sum of terms."""
    if expression.__class__ in native_numeric_types:
        return [(expression, (), None)] if expression else []
    if not expression.is_expression_type():
        if expression.is_variable_type():
            return [(1, (), expression)]
        return [(1, (position[id(expression)],), None) if id(expression) in position else (expression(), (), None)]
    parts = [_expanded(argument, position) for argument in expression.args]
    if isinstance(expression, SumExpression):
        return [term for part in parts for term in part]
    if isinstance(expression, ProductExpression):
        return [(a * b, p + q, y if x is None else x) for a, p, x in parts[0] for b, q, y in parts[1]]
    if isinstance(expression, NegationExpression):
        return [(-a, p, x) for a, p, x in parts[0]]
    if isinstance(expression, DivisionExpression) and not any(p for _, p, _ in parts[1]):
        return [(a / pyo.value(expression.args[1]), p, x) for a, p, x in parts[0]]
    raise TypeError(f"{expression} is not a polynomial in the parameters. Compute it in a parameter's own function.")
