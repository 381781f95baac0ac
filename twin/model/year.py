"""A year's operation as one LP in fractions of units: for one design, or for any counts of a few assets."""

import math
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.errors import SolverError
from twin.model.algebra import Block, Expr, hourly_variable, scaled
from twin.model.assemble import Detail, Investments, assemble
from twin.model.clean import Claims, choices_of, claims_of
from twin.model.components import kind_of
from twin.model.components.part import Units
from twin.model.readings import Meters, Readings
from twin.model.scale import LAST_RESORT_COINS, Scale
from twin.model.slices import monthly_slices
from twin.model.solver.matrix import Indices
from twin.model.solver.one_way import one_way
from twin.model.solver.parametric import Parametric
from twin.model.solver.problem import Basis, NoSolution, Problem, Settings, Solution
from twin.model.supply.stocks import followed_stocks
from twin.model.timeline import Timeline

WARM_PIVOTS = 20_000
"""From a far-off design's basis, pivots grow dense and slow. After so many, starting afresh is quicker."""
GUIDED_FROM_PERIODS, GUIDE_SLICES = 4000, 24
"""A shorter timeline is solved at once. The slices of a month must show the few dear hours in which plants stop."""


@dataclass(frozen=True, eq=False)
class Solved:
    """The optimum at some counts, its `slopes` in them, and the `basis` from which to solve for others."""

    profit: float
    slopes: Floats
    basis: Basis


@dataclass(frozen=True, eq=False)
class YearProblem:
    """Only arrays, so that any worker can solve it, and the answer depends on nothing but the counts and the basis.

    The monthly stocks' `balances` tie thousands of hours together, which makes each pivot slow. A `guide` is the same
    problem on slices, whose worth of each stock unties them. That speeds a first solve. If a `bound_will_do`, it
    stands in for every solve: at any worth, the optimum is an upper bound (a Lagrangian one), and here a near one.
    """

    parametric: Parametric
    meters: Meters | None
    traded_pairs: Indices
    balances: Indices
    guide: "YearProblem | None" = None
    bound_will_do: bool = False

    @staticmethod
    def build(
        case: Case,
        investments: Investments,
        timeline: Timeline,
        detail: Detail,
        model: Block = None,
        counts: Sequence[Expr] = (),
        is_read: bool = True,
    ) -> "YearProblem":
        """`counts` are the variables of `model` that will be given."""
        model = pyo.ConcreteModel() if model is None else model
        unserved = _add_unserved(model, case, investments, timeline)
        built = assemble(
            case,
            investments,
            timeline,
            detail,
            other_load_mw={s: scaled(-1, mw) for s, mw in unserved.items()},
            model=model,
        )
        problem = built.problem("a year's operation")
        columns, matrix = problem.table(unserved.values(), len(timeline)), problem.matrix
        matrix.costs[columns] = -LAST_RESORT_COINS * Scale.of(case.spec).per_mwh * timeline.periods.weight[:, None]
        parametric = Parametric.of(matrix, problem.columns(counts))
        return YearProblem(
            parametric,
            Meters.of(built, problem) if is_read else None,
            built.traded_pairs(problem),
            parametric.rows(problem.rows(built.supply.monthly.balance.values())),
        )

    def solve(self, counts: Floats, basis: Basis | None = None, seconds: float = math.inf) -> Solved:
        """An upper bound on what these counts can earn, which is reached unless exempt imports meet exports."""
        if self.bound_will_do and self.guide:
            with suppress(SolverError):  # The guide's rounding can leave the untied problem without a bound.
                return self._bound(counts, basis, self.guide)
        problem, solution = self._solve(counts, basis, seconds)
        return Solved(solution.objective, self.parametric.slopes(solution), problem.basis)

    def read(self, counts: Floats, basis: Basis | None = None) -> Readings:
        assert self.meters is not None
        problem, solution = self._solve(counts, basis, math.inf)
        return self.meters.read(one_way(problem, solution, self.traded_pairs, lambda: problem.solve(Settings())))

    def worth(self, counts: Floats) -> Floats:
        """The duals of the `balances`."""
        return self._solve(counts, None, math.inf)[1].duals[self.balances]

    def _bound(self, counts: Floats, basis: Basis | None, guide: "YearProblem") -> Solved:
        problem = self.parametric.at(counts, "a year's operation")
        with problem.priced(self.balances, guide.worth(counts)) as constant:
            if basis is not None:
                problem.start_from(basis)
            solution = problem.solve(Settings())
            return Solved(solution.objective + constant, self.parametric.slopes(solution), problem.basis)

    def _solve(self, counts: Floats, basis: Basis | None, seconds: float) -> tuple[Problem, Solution]:
        problem, deadline = self.parametric.at(counts, "a year's operation"), time.monotonic() + seconds
        if basis is not None:
            problem.start_from(basis)
            try:
                return problem, problem.solve(
                    Settings(seconds=seconds, options={"simplex_iteration_limit": WARM_PIVOTS})
                )
            except NoSolution as error:
                if error.timed_out:
                    raise
            problem.forget()
        if self.guide:
            with suppress(SolverError), problem.priced(self.balances, self.guide.worth(counts)):
                problem.ease_in(Settings())
                problem.solve(Settings())
        else:
            problem.ease_in(Settings(seconds=deadline - time.monotonic()))
        return problem, problem.solve(Settings(seconds=deadline - time.monotonic()))


def _add_unserved(model: Block, case: Case, investments: Investments, timeline: Timeline) -> dict[str, list[Expr]]:
    """Keep the LP feasible at any counts, although idle units may draw power and lines or limits may not bring it."""
    drawing = {
        name
        for name, plant in case.spec.plants.items()
        if any(m.base_kw for m in plant.modes.values() if not m.reaction)
    }
    sites = list(dict.fromkeys(site for site, name in investments.units if name in drawing))
    model.unserved_mw = hourly_variable("power", sites, timeline.each)
    return {site: [model.unserved_mw[site, t] for t in timeline.each] for site in sites}


def guided(
    build: Callable[[Timeline], YearProblem], timeline: Timeline, spec: CaseSpec, units: Collection[tuple[str, str]]
) -> YearProblem:
    """The problem that `build` gives, with a guide if it is long. Slices know nothing of a followed stock's worth."""
    problem = build(timeline)
    if len(timeline) < GUIDED_FROM_PERIODS or followed_stocks(spec, units) or not len(problem.balances):
        return problem
    return replace(
        problem, guide=build(Timeline.of_days(monthly_slices(timeline.periods, GUIDE_SLICES, price_emphasis=4)))
    )


def best_year(
    case: Case, design: Design, timeline: Timeline, detail: Detail, claims: Claims | None = None
) -> tuple[Claims, Readings]:
    """A design's optimum on a timeline, with these `claims` to a premium, or else with those that pay best."""
    plants, found = {name for _, name in design.units if name in case.spec.plants}, []
    for chosen in choices_of(case.spec, claims_of(case.spec, plants)) if claims is None else [claims]:
        build = partial(YearProblem.build, case, Investments.of(design), detail=replace(detail, claims=chosen))
        found.append((chosen, guided(build, timeline, case.spec, design.units).read(np.zeros(0))))
    return max(found, key=lambda pair: pair[1].objective)


def units_in_network(spec: CaseSpec) -> Units:
    """With many sites, short stays and ramps are left out of a year in order, unless a plant has a costly rule too.

    They would triple its size, and cost a few ten-thousandths of the sales.
    """
    return "fractions" if any(kind_of(spec, name).why_order_matters(spec, name) for name in spec.plants) else "relaxed"


def in_steps(periods: Periods, hours: int) -> Periods:
    """Real hours in steps of about this length, none of which crosses midnight."""
    step = np.minimum(periods.hour, 23) // hours
    return periods.merged(np.cumsum(np.diff(step, prepend=-1).astype(bool) | (periods.hour == 0)) - 1)
