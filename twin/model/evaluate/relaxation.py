"""A design's operation as one LP."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.settings.schema import CaseSpec
from twin.errors import SolverError
from twin.model.algebra import Block, hourly_variable, scaled, summed, weighted
from twin.model.assemble import Detail, Investments, Model, assemble
from twin.model.components import kind_of
from twin.model.components.part import Units
from twin.model.evaluate.request import Request
from twin.model.scale import LAST_RESORT_COST, Scale
from twin.model.slices import monthly_slices
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Problem, Settings, Solution
from twin.model.supply.stocks import followed_stocks
from twin.model.timeline import Timeline

GUIDED_FROM_PERIODS = 1000
"""A shorter timeline is solved at once."""
GUIDE_STEP_HOURS = 6
"""Four steps still tell day from night."""
PERIODS_A_SLICE, FEWEST_SLICES, MOST_SLICES = 8, 8, 24
"""The slices of a month in a coarse model. They must show the few dear hours in which plants stop."""


@dataclass(frozen=True, eq=False)
class Relaxation:
    model: Model
    problem: Problem
    solution: Solution


def relax(request: Request) -> Relaxation:
    """Build the model, and solve it with fractions wherever it has whole numbers."""
    timeline = request.timeline
    model = build(request.case, Investments.of(request.design), timeline, request.detail)
    problem = model.problem("the operation of a design")
    balances, duals = problem.rows(model.supply.monthly.balance.values()), None
    if len(timeline) >= GUIDED_FROM_PERIODS and len(balances) and (guide := relax_coarsely(request)):
        duals = guide.solution.duals[guide.problem.rows(guide.model.supply.monthly.balance.values())]
    warm_up(problem, balances, duals, request.relaxed())
    return Relaxation(model, problem, problem.solve(request.relaxed()))


def relax_coarsely(request: Request) -> Relaxation | None:
    if not (timeline := coarse(request.timeline, request.case.spec, request.design.units)):
        return None
    units: Units = "fractions" if timeline.in_order and request.detail.units != "relaxed" else "relaxed"
    return relax(replace(request, timeline=timeline, detail=replace(request.detail, units=units)))


def coarse(timeline: Timeline, spec: CaseSpec, units: Collection[tuple[str, str]]) -> Timeline | None:
    """Fewer periods that give the monthly stocks much the same duals. A stock that is followed needs them in order."""
    if not followed_stocks(spec, units):
        slices = min(max(len(timeline) // (PERIODS_A_SLICE * len(timeline.months)), FEWEST_SLICES), MOST_SLICES)
        return Timeline.of_days(monthly_slices(timeline.periods, slices, price_emphasis=4))
    if timeline.in_order and timeline.hours.max() == 1:
        return Timeline.of_hours(timeline.periods.in_steps(GUIDE_STEP_HOURS))
    return None


def warm_up(problem: Problem, balances: Indices, duals: Floats | None, settings: Settings) -> None:
    """Find a good basis. It affects the speed of the next solve, and not its optimum.

    The monthly stocks' `balances` tie thousands of hours together, which makes each pivot slow. Pricing them at the
    `duals` that a coarse model finds unties the hours. They are tied again while the prices stand, which changes no
    optimum and keeps the basis dual feasible: that takes a hundred pivots in place of ten thousand.
    """
    if duals is None:
        problem.ease_in(settings)
        return
    lower, upper = problem.row_lower[balances], problem.row_upper[balances]
    with suppress(SolverError), problem.priced(balances, duals):  # Rounded duals can leave the LP without a bound.
        problem.ease_in(settings)
        problem.solve(settings)
        problem.set_row_bounds(balances, lower, upper)
        problem.solve(settings)


def build(case: Case, investments: Investments, timeline: Timeline, detail: Detail, model: Block = None) -> Model:
    """A model that is feasible at any counts. Idle units may draw power that lines or limits cannot bring."""
    model = pyo.ConcreteModel() if model is None else model
    drawing = {
        name
        for name, plant in case.spec.plants.items()
        if any(mode.base_kw for mode in plant.modes.values() if not mode.reaction)
    }
    sites = list(dict.fromkeys(site for site, name in investments.units if name in drawing))
    model.unserved_mw = hourly_variable("power", sites, timeline.each)
    relief = {site: scaled(-1, [model.unserved_mw[site, t] for t in timeline.each]) for site in sites}
    built = assemble(case, investments, timeline, detail, other_load_mw=relief, model=model)
    if relief:
        penalty = LAST_RESORT_COST * Scale.of(case.spec).per_mwh * timeline.periods.weight
        model.profit.expr += weighted(penalty, summed(relief.values()))
    return built


def units_in_network(spec: CaseSpec) -> Units:
    """With many sites, short stays and ramps are left out of a year in order, unless a plant has a costly rule too.

    They would triple its size, and cost a few ten-thousandths of the sales.
    """
    return "fractions" if any(kind_of(spec, name).why_order_matters(spec, name) for name in spec.plants) else "relaxed"
