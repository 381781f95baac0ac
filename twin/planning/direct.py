"""The full model (34), handed to the solver: every site, every route and every hour.

Its two dearest families of rules, tied voltages and whole modes, are added only once a solution breaks them. A model
without them is a relaxation, so the proof of optimality holds at every stage.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from twin import progress
from twin.case.design import Design, Route
from twin.model import money
from twin.model.clean import claims_by_plant
from twin.model.evaluate import Evaluation
from twin.model.network.lines import loss_free_limits, resistance_pu
from twin.model.readings import Meters
from twin.model.solver.problem import NoSolution, Settings, Solution
from twin.planning.bounds.one_bus import best_totals, loss_allowance, other_load_mw, peak_load_mw, with_caps
from twin.planning.finding import Finding, OperatedDesign, Steps
from twin.planning.promise import operate
from twin.planning.scope import Scope
from twin.planning.siting.investments import Choices, RouteChoice, Sizing, free_units
from twin.planning.siting.matheuristic import count_plants
from twin.planning.siting.routes import all_routes, tidy
from twin.planning.siting.valuation import value
from twin.planning.tables import hourly_tables, operated_from

GAP_IN_TOLERANCES = 4
"""Within which a design counts as optimal. Half is the solver's, and half is left for operating the design."""


def direct(scope: Scope) -> Finding:
    """Solve to proven optimality, or return the best design at the deadline, which may be the empty one."""
    steps, spec = Steps(), scope.case.spec
    found = [
        _with_claims(replace(scope, claims=claims), barred, steps)
        for claims, barred in claims_by_plant(spec, spec.plants)
        if not any(map(scope.case.existing.total, barred))
    ]
    best = max((one.operated for one in found), key=lambda operated: operated.profit)
    status = "optimal" if all(one.status == "optimal" for one in found) else "time limit"
    if status == "time limit" and not best.design.units:
        progress.notice("The solver found nothing worth building within the time limit.")
    return Finding(best, max(one.upper_bound for one in found), status, steps)


def _with_claims(scope: Scope, barred: Collection[str], steps: Steps) -> Finding:
    """The best design for one choice of premiums. Slices see no use for a store, so the days set the caps as well."""
    relaxation, gap = next(best_totals(scope)), GAP_IN_TOLERANCES * scope.tolerance
    scope = with_caps(scope, [relaxation, *count_plants(scope)[1]])
    scope = replace(scope, most={**scope.most, **dict.fromkeys(barred, 0)})
    best, proven, status = operate(scope, scope.baselines[0]), math.inf, "time limit"
    voltages = modes = False
    while scope.seconds_left > 0:
        name = f"full model, {'with' if voltages else 'without'} tied voltages, {'whole' if modes else 'relaxed'} modes"
        with progress.task(f"Solving the {name}"):
            sizing = Sizing(scope, _everything(scope, voltages), f"the {name}", whole_modes=modes)
            try:
                settings = Settings(absolute_gap=gap / 2, seconds=scope.seconds_left)
                solution = sizing.problem.solve(settings, sizing.start(best.design) if best.design.units else None)
            except NoSolution as error:
                if not error.timed_out:
                    raise
                proven = min(proven, error.bound)
                break
            found = _operated(sizing, solution, complete=voltages and modes)
        best, proven = max(best, found, key=lambda operated: operated.profit), min(proven, solution.bound)
        steps.add(name, scope.case, found.design, found.profit, "days")
        if solution.status != "optimal":
            break
        if proven - best.profit <= gap or (voltages and modes):
            status = "optimal"
            break
        if voltages or (not modes and found.relaxed_profit >= solution.objective - gap / 2):
            modes = True
        else:
            voltages = True
    largest = Design({("", name): most for name, most in scope.most.items()})
    return Finding(best, min(relaxation.profit, proven + loss_allowance(scope, largest)), status, steps)


def _everything(scope: Scope, exact: bool) -> Choices:
    case = scope.case
    routes = {pair: RouteChoice(most=most_bundles(scope, pair), exact=exact) for pair in all_routes(case, case.sites)}
    return Choices(free_units(scope, case.sites, {}), routes)


def _operated(sizing: Sizing, solution: Solution, complete: bool) -> OperatedDesign:
    """Operate a solution's design under all rules. The solution of the `complete` model has done so already.

    But it may export beside an exempt import, so a design that claims a premium is operated anew.
    """
    scope, design = sizing.scope, sizing.design(solution)
    if not complete or scope.claims:
        return operate(replace(scope, claims=None), tidy(scope.case, design, scope.bundle))
    built, problem = sizing.built, sizing.problem
    readings, tables = Meters.of(built, problem).read(solution), hourly_tables(design, built, problem, solution)
    found = Evaluation(readings, solution.bound, solution.bound, [tables])
    return operated_from(scope, design, found, value(scope, design).profit)


def most_bundles(scope: Scope, route: Route) -> int:
    """Enough for all generation or all load, at the loading that the farthest site's voltage or the losses call for."""
    case, spec = scope.case, scope.case.spec
    if not case._is_line(route):
        return 1
    generation = sum(generator.capacity_kw / 1000 * scope.most[name] for name, generator in spec.generators.items())
    peak = max(generation, peak_load_mw(scope, scope.most) + other_load_mw(scope).max())
    farthest = max(case.sites, key=lambda site: case.distance_km(site, case.pcc))
    each = min(map(abs, loss_free_limits(case, (farthest, case.pcc), scope.network)))
    cost = money.yearly_cost(case, {}, {route: 1})
    loss_price = float(scope.periods.weight @ np.maximum(scope.periods.price_per_mwh, 0))
    if scope.network == "physical" and loss_price > 0:
        each = min(each, max(math.sqrt(cost / (resistance_pu(case, route) * loss_price)), each / 10))
    return 2 ** max(1, math.ceil(peak / each / scope.bundle)).bit_length() - 1
