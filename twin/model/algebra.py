"""Pyomo's untyped parts behind two names, and the helpers that tell the solver wrapper what a variable is.

A variable's *measure* says how it is scaled. An *hourly* variable or rule has its period as the last index.
"""

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.numvalue import is_potentially_variable

from twin.arrays import Floats

Block = Any
"""A Pyomo block or model."""
Expr = Any
"""A number, or a Pyomo parameter, variable or linear expression."""
Series = Sequence[Expr]
"""An expression for each period. An empty one stands for zeros."""
Measure = Literal["count", "power", "tons"]
"""`power` is MW or MWh, and `tons` is tons or tons an hour."""

FREE = (None, None)


def is_number(value: Expr) -> bool:
    return isinstance(value, Real)


def is_zero(value: Expr) -> bool:
    return is_number(value) and not value


def index_set(keys: Iterable[tuple[Any, ...]], dimensions: int) -> Any:
    return pyo.Set(initialize=list(keys), dimen=dimensions)


def variable(measure: Measure, *index: Any, bounds: Any = (0, None), whole: bool = False) -> Any:
    """A variable that is not negative, unless `bounds` say otherwise."""
    made = pyo.Var(*index, bounds=bounds, domain=pyo.Integers if whole else pyo.Reals)
    made.measure = measure
    return made


def hourly_variable(measure: Measure, *index: Any, bounds: Any = (0, None), whole: bool = False) -> Any:
    made = variable(measure, *index, bounds=bounds, whole=whole)
    made.is_hourly = True
    return made


def hourly_rule(*index: Any, rule: Callable[..., Any], seldom_binds: bool = False) -> Any:
    """Constraints that `rule` gives for each index. It gives None where there is none.

    A long LP is first solved without those that `seldom_binds`.
    """
    made = pyo.Constraint(*index, rule=lambda _, *key: pyo.Constraint.Skip if (found := rule(*key)) is None else found)
    made.is_hourly, made.seldom_binds = True, seldom_binds
    return made


def cap(block: Block, name: str, variables: Series, most: Series, first: int = 0) -> None:
    """variables[t] <= most[t], from the period `first` on. Where that is data it is a bound, cheaper than a row."""
    rows = []
    for t, (capped, limit) in enumerate(zip(variables[first:], most[first:], strict=True), start=first):
        if is_potentially_variable(limit):
            rows.append(t)
        else:
            capped.setub(limit)
    block.add_component(name, hourly_rule(rows, rule=lambda t: variables[t] <= most[t]))


def weighted(weights: Series | Floats, series: Series) -> Expr:
    """The sum of weights[t] * series[t]."""
    pairs = zip(weights.tolist() if isinstance(weights, np.ndarray) else weights, series, strict=len(series) > 0)
    return pyo.quicksum(weight * value for weight, value in pairs if not is_zero(weight))


def summed(many: Iterable[Series]) -> Series:
    """The series' sum in each period."""
    given = [series for series in many if len(series)]
    return given[0] if len(given) == 1 else [sum(values) for values in zip(*given, strict=True)]


def scaled(factor: float, series: Series) -> Series:
    return series if factor == 1 else [factor * value for value in series]
