"""A design as the search knows it: its profit with modes relaxed, and its voltage drops."""

from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.case.design import Design, Route
from twin.model.evaluate.relaxation import relax
from twin.planning.scope import Scope


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, its profit on some periods, and for the search each route's drop in squared voltage in them."""

    design: Design
    profit: float
    drops: dict[Route, Floats] = field(default_factory=dict)


def value(scope: Scope, design: Design) -> Candidate:
    relaxation = relax(scope.request(design))
    model, problem, solution = relaxation.model, relaxation.problem, relaxation.solution

    def drop(route: Route) -> Floats:
        if not scope.case._is_line(route):
            return np.zeros(len(scope.periods))
        start, end = (solution.values[problem.columns(model.flows.squared_voltage[bus])] for bus in route)
        return start - end

    return Candidate(design, solution.objective, {route: drop(route) for route in design.circuits})
