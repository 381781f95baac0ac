"""The full model (34), handed to the solver: every site, every route, whole modes and exact voltages."""

import math

import numpy as np

from twin import progress
from twin.case.design import Design, Route
from twin.model import money
from twin.model.lines import loss_free_limits, resistance_pu
from twin.model.solver import NoSolution, Settings
from twin.planning.bound import loss_allowance, peak_load_mw, upper_bound
from twin.planning.matheuristic import count_plants
from twin.planning.outcome import Operated, Outcome, Steps
from twin.planning.routes import all_routes
from twin.planning.scheduling import operate
from twin.planning.scope import Scope
from twin.planning.sizing import Choices, RouteChoice, Sizing, free_units
from twin.planning.tables import tables_of
from twin.planning.valuation import value


def direct(scope: Scope) -> Outcome:
    """Solve to proven optimality, or return the best design at the deadline, which may be the empty one."""
    steps = Steps()
    scope, _ = count_plants(scope)
    case, bound = scope.case, upper_bound(scope)
    with progress.task("Solving the full model"):
        routes = {
            pair: RouteChoice(most=most_bundles(scope, pair), exact=True) for pair in all_routes(case, case.sites)
        }
        sizing = Sizing(scope, Choices(free_units(scope, case.sites, {}), routes), "the full model", whole_modes=True)
        try:
            solution = sizing.problem.solve(Settings(absolute_gap=scope.tolerance, seconds=scope.seconds_left))
        except NoSolution as error:
            if not error.timed_out:
                raise
            progress.notice("The solver found no design within the time limit. This plan builds nothing.")
            operated, proven, status = operate(scope, Design()), error.bound, "time limit"
        else:
            sizing.problem.load(solution)
            design, year = sizing.design(solution), sizing.year
            relaxed = value(scope, design).profit
            operated = Operated(design, year.breakdown(), solution.bound, relaxed, tables_of(scope, design, year))
            proven, status = solution.bound, solution.status
    steps.add("full model", case, operated.design, operated.profit, "days")
    largest = Design({("", plant): scope.most[plant] for plant in case.spec.plants})
    return Outcome(operated, min(bound, proven + loss_allowance(scope, largest)), status, steps)


def most_bundles(scope: Scope, route: Route) -> int:
    """Enough for all generation or all load, at the loading that the farthest site's voltage or the losses call for."""
    case, spec = scope.case, scope.case.spec
    generation = sum(generator.capacity_kw / 1000 * scope.most[name] for name, generator in spec.generators.items())
    peak = max(generation, peak_load_mw(scope, {plant: scope.most[plant] for plant in spec.plants}))
    farthest = max(case.sites, key=lambda site: case.distance_km(site, case.pcc))
    each = min(map(abs, loss_free_limits(case, (farthest, case.pcc), scope.network)))
    cost = -sum(money.standing_costs(case, {}, {route: 1}).values())
    worth = float(scope.periods.weight @ np.maximum(scope.periods.price_per_mwh, 0))
    if scope.network == "physical" and worth > 0:
        each = min(each, max(math.sqrt(cost / (resistance_pu(case, route) * worth)), each / 10))
    return 2 ** math.ceil(peak / each / scope.bundle).bit_length() - 1
