"""The model with investments as variables (equations 24 to 26), over a chosen part of the design space."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design, Route
from twin.model import money
from twin.model.algebra import Block, index_set, is_number, variable
from twin.model.assemble import Investments, assemble
from twin.model.network.circuits import BinaryCircuits, Circuits, FixedCircuits, NearbyCircuits
from twin.model.solver.matrix import Indices
from twin.model.solver.problem import Solution
from twin.planning.scope import Scope
from twin.planning.siting.routes import likely_shares, standing_design
from twin.planning.siting.routes import route as spelt

Range = tuple[int, int]


@dataclass(frozen=True, eq=False)
class RouteChoice:
    """The bundles that a route may get, and how its voltage drop is modelled.

    By default it keeps within `drop_share` of the voltage range. With `known` (circuits, and drops by period) the drop
    is linearised there. With `exact`, which needs `most`, or with a fixed count, it is exact.
    """

    least: int = 0
    most: int | None = None
    drop_share: float = 1.0
    known: tuple[float, Floats] | None = None
    exact: bool = False

    @property
    def fixed(self) -> bool:
        return self.least == self.most


@dataclass(frozen=True, eq=False)
class Choices:
    """Ranges by (site, asset), candidate routes, and the total that each asset in `totals` must reach."""

    units: Mapping[tuple[str, str], Range]
    routes: Mapping[Route, RouteChoice]
    totals: Mapping[str, int] = field(default_factory=dict)

    def keeping(self, kept: Mapping[Route, RouteChoice]) -> "Choices":
        """The same, but with `kept` in place of the choices for those routes."""
        return replace(self, routes={route: kept.get(route, choice) for route, choice in self.routes.items()})


def free_units(scope: Scope, sites: Collection[str], totals: Mapping[str, int]) -> dict[tuple[str, str], Range]:
    """Any count that the limits allow at `sites`, and of contracts wherever those are counted."""
    case = scope.case
    limits = {
        (site, asset): min(scope.limit(site, asset), totals.get(asset, scope.most[asset]))
        for site in dict.fromkeys([*sites, case.pcc])
        for asset in case.spec.assets
        if site in (case._places_of(asset) if asset in case.spec.contracts else sites)
    }
    return {key: (scope.case.existing.units.get(key, 0), limit) for key, limit in limits.items() if limit}


def with_existing(scope: Scope, choices: Choices) -> Choices:
    """The same choices, but that nothing which stands already can be left out, and a route reaches every load."""
    standing, units, routes = standing_design(scope.case), dict(choices.units), dict(choices.routes)
    for key, count in standing.units.items():
        least, most = units.get(key, (count, count))
        units[key] = max(least, count), max(most, count)
    for pair, share in likely_shares(scope.case, standing.circuits).items():
        least, choice = standing.circuits[pair] // scope.bundle, routes.get(pair, RouteChoice(drop_share=share))
        routes[pair] = replace(choice, least=max(choice.least, least), most=choice.most and max(choice.most, least))
    for site in standing.sites:  # A site that shares its spot with the end of a line has no route of its own.
        if (bus := scope.case._bus_of[site]) != site:
            routes.setdefault(spelt(scope.case, site, bus), RouteChoice())
    for site in (site for site, _ in scope.case._loads if not any(site in pair for pair in routes)):
        routes[site, scope.case.pcc] = RouteChoice()
    return replace(choices, units=units, routes=routes)


def with_shares(shares: Mapping[Route, float]) -> dict[Route, RouteChoice]:
    return {route: RouteChoice(drop_share=share) for route, share in shares.items()}


def fixed_routes(scope: Scope, design: Design, routes: Collection[Route]) -> dict[Route, RouteChoice]:
    return {route: RouteChoice(n := design.circuits[route] // scope.bundle, n) for route in routes}


def add_units(model: Block, scope: Scope, units: Mapping[tuple[str, str], Range], whole: bool = True) -> None:
    """Choose the units at each site, within the limits by site and in total (equations 24 and 25).

    sum of units[site, asset] over sites == total[asset] <= available
    """
    assets = list(scope.case.spec.assets)
    ranges = {asset: (scope.fixed.get(asset, 0), scope.fixed.get(asset, scope.most[asset])) for asset in assets}
    model.units = variable("count", index_set(units, 2), bounds=lambda _, *key: units[key], whole=whole)
    model.total = variable("count", assets, bounds=lambda _, asset: ranges[asset], whole=whole)
    model.totals = pyo.Constraint(
        assets, rule=lambda m, asset: m.total[asset] == sum(m.units[key] for key in units if key[1] == asset)
    )


def add_budget(model: Block, case: Case, investments: Investments) -> None:
    """capital of the units and circuits, less that of what stands already <= max_capital"""
    if (most := case.spec.planning.max_capital) is not None:
        circuits = {route: built.count for route, built in investments.circuits.items()}
        if not is_number(capital := money.new_capital(case, investments.units, circuits)):
            model.budget = pyo.Constraint(expr=capital / (most or 1) <= np.sign(most))


def add_circuits(model: Block, scope: Scope, routes: Mapping[Route, RouteChoice]) -> dict[Route, Circuits]:
    """Choose a whole number of bundles for each route."""
    model.routes = pyo.Set(initialize=list(routes), dimen=2)
    model.bundles = pyo.Var(model.routes, domain=pyo.Integers, bounds=lambda _, *r: (routes[r].least, routes[r].most))
    model.digits, model.spelling = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    circuits: dict[Route, Circuits] = {}
    for route, choice in routes.items():
        common = model.bundles[route], scope.bundle, choice.drop_share
        if choice.fixed:
            circuits[route] = FixedCircuits(choice.least, scope.bundle)
        elif choice.exact:
            digits = tuple((scope.bundle * 2**k, model.digits.add()) for k in range((choice.most or 1).bit_length()))
            circuits[route] = BinaryCircuits(*common, digits)
            model.spelling.add(circuits[route].count == sum(place_value * digit for place_value, digit in digits))
        else:
            circuits[route] = NearbyCircuits(*common, *choice.known) if choice.known else Circuits(*common)
    return circuits


def add_connection(model: Block, scope: Scope) -> None:
    """Join every occupied site to the coupling point (equation 26, made strict: a line to another site is not enough).

    Each occupied site sends a token of its own to the coupling point, along routes that are opened one way and have
    a bundle. A token for each site keeps the relaxation tight when a bundle is dear.
    """
    pcc = scope.case.pcc
    senders = list(dict.fromkeys(site for site, _ in (*model.units, *scope.case._loads) if site != pcc))
    inland = nx.Graph([route for route in model.routes if pcc not in route])
    inland.add_nodes_from([*senders, *(route[0] for route in model.routes)])
    arcs = [arc for a, b in model.routes for arc in ((a, b), (b, a)) if arc[0] != pcc]
    model.arcs = pyo.Set(initialize=arcs, dimen=2)
    model.occupied = pyo.Var(senders, domain=pyo.Binary)
    for site, _ in scope.case._loads:
        model.occupied[site].setlb(1)
    model.opened = pyo.Var(model.arcs, bounds=(0, 1))
    model.tokens, model.connection = pyo.VarList(domain=pyo.NonNegativeReals), pyo.ConstraintList()
    for (site, _), units in model.units.items():
        if site != pcc:
            model.connection.add(units <= units.ub * model.occupied[site])
    for a, b in model.routes:
        ways = [model.opened[arc] for arc in ((a, b), (b, a)) if arc in model.arcs]
        model.connection.add(sum(ways) <= model.bundles[a, b])
    for site in senders:
        reachable = nx.node_connected_component(inland, site)
        unsent = defaultdict(int, {site: model.occupied[site]})
        for a, b in (arc for arc in arcs if arc[0] in reachable and arc[1] != site):
            token = model.tokens.add()
            model.connection.add(token <= model.opened[a, b])
            unsent[a], unsent[b] = unsent[a] - token, unsent[b] + token
        for bus in (bus for bus in unsent if bus != pcc):
            model.connection.add(unsent[bus] == 0)


class Sizing:
    """A compiled investment model."""

    def __init__(self, scope: Scope, choices: Choices, name: str, *, whole_modes: bool = False) -> None:
        self.scope = scope
        self.choices = choices = with_existing(scope, choices)
        self.model = model = pyo.ConcreteModel()
        add_units(model, scope, choices.units)
        for asset, total in choices.totals.items():
            model.total[asset].bounds = (total, total)
        circuits = add_circuits(model, scope, choices.routes)
        add_connection(model, scope)
        investments, detail = (
            Investments(dict(model.units.items()), circuits),
            scope.detail("whole" if whole_modes else "relaxed"),
        )
        add_budget(model, scope.case, investments)
        self.built = assemble(scope.case, investments, scope.timeline, detail, model=model)
        self.problem = self.built.problem(name)
        self.unit_columns = self.problem.columns(model.units.values())
        self.bundle_columns = self.problem.columns(model.bundles.values())

    def design(self, solution: Solution) -> Design:
        units, bundles = (solution.values[c].round().astype(int) for c in (self.unit_columns, self.bundle_columns))
        return Design(
            dict(zip(self.choices.units, units.tolist(), strict=True)),
            dict(zip(self.choices.routes, (bundles * self.scope.bundle).tolist(), strict=True)),
        )

    def start(self, design: Design) -> tuple[Indices, Floats]:
        """A design as a starting point, which the solver completes."""
        counts = [design.units.get(key, 0) for key in self.choices.units]
        counts += [design.circuits.get(route, 0) // self.scope.bundle for route in self.choices.routes]
        return np.concatenate([self.unit_columns, self.bundle_columns]), np.array(counts, dtype=float)
