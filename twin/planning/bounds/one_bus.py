"""The upper bound, from a relaxation that holds for every design.

All sites share one bus, which reaches the coupling point by any fraction of circuits as long as the shortest route.
Every real line to the coupling point is at least that long, so it costs and loses at least as much. Generators keep
their own site's output, and shipments their own site's distances. Modes are relaxed, and only the total number of
each plant is whole. docs/proofs.md has the argument.
"""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.design import Design
from twin.errors import InputError
from twin.model.algebra import Block, Expr, summed, variable, weighted
from twin.model.assemble import Detail, Investments, Model, assemble
from twin.model.chemistry import power_points, producing_modes
from twin.model.components import kind_of
from twin.model.components.load import load_mw
from twin.model.market import unearned_per_mwh
from twin.model.network.circuits import Circuits
from twin.model.solver.problem import NoSolution, Problem, Settings
from twin.planning.scope import Scope
from twin.planning.siting.investments import add_budget, add_units, free_units

_ENDLESS = 100_000
"""Units of an asset without limits. A choice that reaches so many would go on for ever."""


@dataclass(frozen=True)
class Totals:
    """A whole number of each plant, what it could earn at most, and the other assets that would go with it."""

    plants: dict[str, int]
    profit: float
    others: dict[str, float]
    circuits: float


def _only_draw_power(scope: Scope) -> bool:
    spec = scope.case.spec
    return all(mw >= 0 for p in spec.plants for m in producing_modes(spec, p) for _, mw in power_points(spec, p, m))


def peak_load_mw(scope: Scope, totals: Mapping[str, Expr]) -> Expr:
    """The most power that the assets among `totals` can draw or give, generators aside."""
    spec = scope.case.spec
    return sum(n * kind_of(spec, name).most_mw(spec, name) for name, n in totals.items() if name not in spec.generators)


def other_load_mw(scope: Scope) -> Floats:
    loads = (load_mw(scope.case.spec, key, scope.periods) for key in scope.case._loads)
    return sum(loads, np.zeros(len(scope.periods)))


def paid_losses(scope: Scope) -> Floats:
    """The most that real losses can earn in each period, for each MW of load.

    At a negative price losses are paid for. The current that a load draws at the lowest voltage enters at the coupling
    point's, so the import is at most their ratio times the load.
    """
    grid, periods = scope.case.spec.grid, scope.periods
    ratio = grid.pcc_voltage_pu / grid.voltage_limits_pu[0] if scope.case._has_network else 1
    return unearned_per_mwh(scope.case.spec, periods.import_price_per_mwh) * periods.weight * (ratio - 1)


def loss_allowance(scope: Scope, design: Design) -> float:
    """The most that real losses can add to a design's profit."""
    totals = {name: design.total(name) for name in scope.case.spec.assets}
    return float(paid_losses(scope) @ (peak_load_mw(scope, totals) + other_load_mw(scope)))


def without_caps(scope: Scope) -> Scope:
    """Only the case's own limits."""
    most = {}
    for name, asset in scope.case.spec.assets.items():
        limits = [asset.limit_at(site) for site in scope.case.sites]
        room = sum(_ENDLESS if limit is None else limit for limit in limits)
        most[name] = min(room, _ENDLESS) if asset.available is None else min(room, asset.available)
    return replace(scope, most=most)


def refuse_endless(scope: Scope, wanted: Mapping[str, float]) -> None:
    spec = scope.case.spec
    for name, units in wanted.items():
        if units > _ENDLESS - 1 and spec.assets[name].available is None:
            raise InputError(
                f"case.yaml, {spec.section_of(name)}.{name}: every further unit pays for itself, so the profit has no "
                "limit. Set `available` or `max_per_site` there, or planning.max_capital."
            )


def with_caps(scope: Scope, choices: Sequence[Totals]) -> Scope:
    """Cap each asset well above the relaxation's `choices`, as integer variables need a range."""
    spec, most = scope.case.spec, dict(without_caps(scope).most)
    wanted = {name: max({**c.plants, **c.others}[name] for c in choices) for name in spec.assets}
    refuse_endless(scope, wanted)
    for name in spec.assets.keys() - spec.generators.keys():
        most[name] = min(most[name], 2 * int(wanted[name]) + 2)
    load_kw = 1000 * (peak_load_mw(scope, {name: most[name] for name in spec.plants}) + other_load_mw(scope).max())
    for name, generator in spec.generators.items():
        if most[name] == _ENDLESS and generator.available is None:
            most[name] = math.ceil(2 * wanted[name] + 3 * load_kw / generator.capacity_kw)
    return replace(scope, most=most)


def upper_bound(scope: Scope) -> float:
    return next(best_totals(scope)).profit


def best_totals(scope: Scope, only: Mapping[str, int] | None = None) -> Iterator[Totals]:
    """Every choice of plant totals, from the highest bound down: a best-first branch and bound on the totals.

    With `only`, just those units are added to what stands.
    """
    model, problem = _relaxation(without_caps(scope))
    plants = list(scope.case.spec.plants)
    rest = [name for name in scope.case.spec.assets if name not in plants]
    columns, others = (problem.columns(model.total[name] for name in names) for names in (plants, rest))
    if only is not None:
        counts = [only.get(name, 0) + scope.case.existing.total(name) for name in model.total]
        problem.set_bounds(problem.columns(model.total.values()), counts, counts)
    queue: list[tuple[float, int, Floats, Floats, Floats]] = []
    order = count()

    def explore(low: Floats, high: Floats) -> None:
        if (low <= high).all():
            problem.set_bounds(columns, low, high)
            try:
                solution = problem.solve(Settings())
            except NoSolution:
                return
            heapq.heappush(queue, (-solution.objective, next(order), low, high, solution.values))

    explore(problem.lower[columns].copy(), problem.upper[columns].copy())
    while queue:
        loss, _, low, high, values = heapq.heappop(queue)
        point, axis = values[columns], np.arange(len(plants))
        miss = np.abs(point - point.round())
        if miss.max(initial=0) > 1e-6:
            explore(low, np.where(axis == miss.argmax(), np.floor(point), high))
            explore(np.where(axis == miss.argmax(), np.ceil(point), low), high)
            continue
        point = point.round()
        yield Totals(
            dict(zip(plants, point.astype(int).tolist(), strict=True)),
            -loss,
            dict(zip(rest, values[others].tolist(), strict=True)),
            float(values[problem.columns([model.circuits])[0]]),
        )
        for k in axis:  # The rest of the box: equal to the point before axis k, and off it on axis k.
            rest_low, rest_high = np.where(axis < k, point, low), np.where(axis < k, point, high)
            explore(rest_low, np.where(axis == k, point - 1, rest_high))
            explore(np.where(axis == k, point + 1, rest_low), rest_high)


def add_one_bus(model: Block, scope: Scope) -> tuple[Investments, Detail]:
    """The investments of the relaxation, as variables that need not be whole, and the detail that pools them."""
    case = scope.case
    hub = min(case.sites, key=lambda site: case.distance_km(site, case.pcc))
    add_units(model, scope, free_units(scope, case.sites, {}), whole=False)
    standing_km = sum(case.distance_km(*route) * count for route, count in case.existing.circuits.items())
    has_line = case._is_line((hub, case.pcc))
    model.circuits = variable(
        "count", bounds=(standing_km / case.distance_km(hub, case.pcc), None) if has_line else (0, 0)
    )
    investments = Investments(dict(model.units.items()), {(hub, case.pcc): Circuits(model.circuits)})
    add_budget(model, case, investments)
    return investments, replace(scope.detail(), hub=hub, totals=dict(model.total.items()))


def _relaxation(scope: Scope) -> tuple[Block, Problem]:
    model = pyo.ConcreteModel()
    investments, detail = add_one_bus(model, scope)
    built = assemble(scope.case, investments, scope.timeline, detail, model=model)
    model.profit.expr += loss_income(scope, built, detail.totals)
    return model, built.problem("the upper bound")


def loss_income(scope: Scope, built: Model, totals: Mapping[str, Expr]) -> Expr:
    """The most that real losses can add to the profit of a model on one bus."""
    draws = summed([*built.load_mw.values(), *(store.charge_mw for store in built.stores.values())])
    if not _only_draw_power(scope):
        draws = [peak_load_mw(scope, totals)] * len(scope.periods)
    draws = summed([draws, *(part.drawn_mw for part in built.parts.values())])
    return weighted(paid_losses(scope), draws)
