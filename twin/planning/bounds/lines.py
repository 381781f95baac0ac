"""Tighter bounds for given plant totals, which charge for the lines between sites. docs/proofs.md has the argument.

Both run the days on one bus without a line, and add what the lines of any design must cost.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import pyomo.environ as pyo

from twin.case.design import Design, Route
from twin.errors import SolverError
from twin.model import money
from twin.model.algebra import Block, Expr, Series, hourly_variable, index_set, summed, variable, weighted
from twin.model.assemble import Investments, Model, assemble
from twin.model.market import unearned_per_mwh
from twin.model.network.circuits import Circuits
from twin.model.slices import yearly_shares
from twin.model.solver.problem import NoSolution, Problem, Settings
from twin.planning.bounds.one_bus import best_totals, loss_income, without_caps
from twin.planning.scope import Scope
from twin.planning.siting.investments import add_units, free_units
from twin.planning.siting.proposals import QUICK_SEARCH
from twin.planning.siting.routes import all_routes, standing_design

CLOSE_ENOUGH = 0.0025
"""A gap below this share of the money in play is not worth the time of a tighter bound."""
MOST_TOTALS = 3
ROUTE_SLICES = 3400
"""Routes times slices: an LP of this size takes about as long as a large design's whole modes."""
SLICES = range(4, 25)
MOST_SITES_TO_CONNECT = 25
"""The model of connections grows with the cube of the sites."""
NODES = 30
INTERIOR = {"solver": "ipm", "run_crossover": "off"}
"""Only the optimum is wanted, and among so many like routes the simplex method takes ten times as long."""


def proven_bound(scope: Scope, design: Design, profit: float) -> float:
    """The most that any design earns. The known `design` and its `profit` only say how much effort is worthwhile."""
    bound, circuits = -math.inf, design.circuits.items()
    km = sum(scope.case.distance_km(*route) * count for route, count in circuits)
    first_km = sum(scope.case.distance_km(*route) * scope.bundle for route, _ in circuits)
    likelier, other = (by_connections, by_flows) if 2 * first_km > km else (by_flows, by_connections)
    for tried, totals in enumerate(best_totals(scope)):
        is_close = totals.profit <= max(bound, profit + CLOSE_ENOUGH * scope.turnover)
        is_last = is_close or tried == MOST_TOTALS or scope.seconds_left <= 0
        bounds = () if is_last else (tighten(scope, totals.plants) for tighten in (likelier, other))
        if (tighter := next((one for one in bounds if one < totals.profit), None)) is None:
            return max(bound, totals.profit)  # No later totals earn more than these.
        bound = max(bound, tighter)
    return bound


def by_flows(scope: Scope, plants: Mapping[str, int]) -> float:
    """Charge for the circuits and losses that the mean flows of each slice of the year need, on any routes.

    Infinite if the case is too large, or time runs out.
    """
    case = scope.case
    routes = [route for route in all_routes(case, case.sites) if case._is_line(route)]
    if not routes or (count := min(ROUTE_SLICES // len(routes), SLICES[-1])) not in SLICES:
        return math.inf
    model, standing = pyo.ConcreteModel(), standing_design(case).circuits
    hours = _on_one_bus(model, scope, plants)
    if hours.stores:  # A slice's mean says nothing of what a store may do.
        return math.inf
    model.circuits = variable("count", index_set(routes, 2), bounds=lambda _, *route: (standing.get(route, 0), None))
    model.profit.expr += sum(money.full_costs(case, {}, dict(model.circuits.items())).values())
    _add_mean_flows(model, scope, count, hours)
    problem = hours.problem("the upper bound with lines")
    try:
        return problem.solve(Settings(relax=True, seconds=scope.seconds_left, options=INTERIOR)).objective
    except SolverError:
        return math.inf


def _add_mean_flows(model: Block, scope: Scope, count: int, hours: Model) -> None:
    """Run every site and route on slices, whose totals are the means of those in the slice's `hours`.

    A site may spill power, which stands for what varying flows lose beyond their mean flow's loss.
    """
    case, sliced = scope.case, scope.by_year(count)
    model.slices = block = pyo.Block()
    block.spilt_mw = hourly_variable("power", [*case.sites, case.pcc], sliced.timeline.each)
    spilt = {site: [block.spilt_mw[site, s] for s in sliced.timeline.each] for site in (*case.sites, case.pcc)}
    investments = Investments(dict(model.units.items()), {route: Circuits(n) for route, n in model.circuits.items()})
    detail = replace(scope.detail(), supply=False, claims={})
    means = assemble(case, investments, sliced.timeline, detail, other_load_mw=spilt, model=block)
    block.profit.deactivate()
    block.means = pyo.ConstraintList()
    for hourly, mean in zip(_totals(hours), _totals(means), strict=True):
        for shares, value in zip(yearly_shares(scope.periods, count), mean, strict=False):
            block.means.add(weighted(shares, hourly) == value)


def _totals(model: Model) -> list[Series]:
    """The import, the generation, the plants' load and each mode's output, over all sites."""
    rates = defaultdict(list)
    for (_, name), part in model.parts.items():
        for mode, tons in part.tons_per_hour.items():
            rates[name, mode].append(tons)
    many = [model.flows.generation_mw.values(), model.load_mw.values(), *(rates[key] for key in sorted(rates))]
    return [model.trade.import_mw, *map(summed, many)]


def by_connections(scope: Scope, plants: Mapping[str, int]) -> float:
    """Charge for one bundle on each route of a tree that joins the occupied sites to the coupling point.

    Infinite if the case is too large, or time runs out.
    """
    if len(scope.case.sites) > MOST_SITES_TO_CONNECT:
        return math.inf
    model = pyo.ConcreteModel()
    hours = _on_one_bus(model, scope, plants)
    model.tree = pyo.Block()
    model.profit.expr -= _add_tree(model.tree, scope, dict(model.units.items()), plants)
    problem = hours.problem("the upper bound with connections")
    try:
        solution = problem.solve(Settings(relax=True, seconds=scope.seconds_left))
        small = Problem(problem.with_hours_priced(solution)[0], problem.name)
        settings = Settings(absolute_gap=scope.tolerance, seconds=scope.seconds_left, nodes=NODES, options=QUICK_SEARCH)
        return min(solution.objective, small.solve(settings).bound)
    except NoSolution as error:
        return error.bound


def _add_tree(block: Block, scope: Scope, units: Mapping[tuple[str, str], Expr], plants: Mapping[str, int]) -> Expr:
    """Open arcs that take a token from each occupied site to the coupling point. Returns their yearly cost.

    An arc that is no shorter than its start's own way to the coupling point can be swapped for that way.
    """
    case, standing = scope.case, standing_design(scope.case).circuits
    sites, pcc = case.sites, case.pcc

    def cost(arc: Route) -> float:
        is_free = not case._is_line(arc) or arc in standing or arc[::-1] in standing
        return 0.0 if is_free else money.yearly_cost(case, {}, {arc: scope.bundle})

    arcs = [(a, b) for a in sites for b in (*sites, pcc) if b == pcc or (a != b and cost((a, b)) < cost((a, pcc)))]
    block.occupied = variable("count", sites, bounds=(0, 1), whole=True)
    block.opened = variable("count", index_set(arcs, 2), bounds=(0, 1))
    block.tokens, block.rules = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()

    def send(amounts: Mapping[str, Expr]) -> None:
        unsent: dict[str, Expr] = defaultdict(int, amounts)
        for a, b in arcs:
            token = block.tokens.add()
            block.rules.add(token <= block.opened[a, b])
            unsent[a], unsent[b] = unsent[a] - token, unsent[b] + token
        for site in sites:
            block.rules.add(unsent[site] == 0)

    most = {**without_caps(scope).most, **plants}
    for (site, name), count in units.items():
        block.rules.add(count <= min(count.ub, most[name]) * block.occupied[site])
    for site in sites:
        send({site: block.occupied[site]})
    for name in (name for name in most if most[name]):  # In a tree, no arc serves more than all of an asset's units.
        send({site: count / most[name] for (site, asset), count in units.items() if asset == name})
    upkeep = -sum(money.full_costs(case, {}, standing).values())
    return upkeep + sum(cost(arc) * block.opened[arc] for arc in arcs)


def _on_one_bus(model: Block, scope: Scope, plants: Mapping[str, int]) -> Model:
    """All units at the coupling point, where the losses of all lines are a further load."""
    scope = replace(without_caps(scope), fixed={**scope.fixed, **plants})
    case, periods = scope.case, scope.periods
    add_units(model, scope, free_units(scope, case.sites, plants), whole=False)
    for (_, name), count in model.units.items():
        count.domain = pyo.Integers if name in plants else pyo.Reals
    detail = replace(scope.detail(), hub=case.pcc, totals=dict(model.total.items()))
    model.loss_mw = hourly_variable("power", scope.timeline.each)
    investments, loss_mw = Investments(dict(model.units.items())), list(model.loss_mw.values())
    built = assemble(case, investments, scope.timeline, detail, other_load_mw={case.pcc: loss_mw}, model=model)
    unearned = periods.weight * unearned_per_mwh(case.spec, periods.import_price_per_mwh)
    model.profit.expr += loss_income(scope, built, detail.totals) - weighted(unearned, loss_mw)
    return built
