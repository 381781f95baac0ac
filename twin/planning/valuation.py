"""What a fixed design is worth with modes relaxed."""

from dataclasses import dataclass

from twin.arrays import Floats
from twin.case.design import Design, Route
from twin.model.solver import Problem, Settings, Solution
from twin.model.year import Investments, Year, build_year
from twin.planning.scope import Scope

_WARM_UP_FROM_PERIODS = 250


@dataclass(frozen=True, eq=False)
class Valued:
    """A design, its profit on some periods, and each route's drop in squared voltage in those periods."""

    design: Design
    profit: float
    drops: dict[Route, Floats]


def solve_relaxation(scope: Scope, design: Design, whole_modes: bool = False) -> tuple[Year, Problem, Solution]:
    """Build the model of a fixed design and solve it as an LP."""
    year = build_year(
        scope.case,
        scope.periods,
        Investments.of(design),
        network=scope.network,
        whole_modes=whole_modes,
        tangents=scope.tangents,
    )
    problem, settings = year.problem("the operation of a design"), Settings(relax=True)
    if len(scope.periods) > _WARM_UP_FROM_PERIODS:
        rough, rough_problem, solution = solve_relaxation(scope.by_month(10, price_emphasis=4), design)
        year.warm_up(problem, rough.stock_values(rough_problem, solution), settings)
    return year, problem, problem.solve(settings)


def value(scope: Scope, design: Design) -> Valued:
    year, problem, solution = solve_relaxation(scope, design)

    def squared_voltage(bus: str) -> Floats:
        return solution.values[problem.columns(year.model.network.squared_voltage[bus, t] for t in hours)]

    hours = range(len(scope.periods))
    return Valued(
        design, solution.objective, {r: squared_voltage(r[0]) - squared_voltage(r[1]) for r in design.circuits}
    )
