"""The upper bound, from a relaxation that holds for every design.

All sites share one bus, which reaches the coupling point by any fraction of circuits as long as the shortest route.
Every real line to the coupling point is at least that long, so it costs and loses at least as much. Generators keep
their own site's output, and shipments their own site's distances. Modes are relaxed, and only the total number of
each plant is whole. docs/planning.md has the argument.
"""

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.design import Design
from twin.errors import InputError
from twin.model.chemistry import power_points, producing_modes
from twin.model.circuits import Circuits
from twin.model.network import LossSwitch, add_network, available_mw
from twin.model.solver import NoSolution, Problem, Settings, building
from twin.model.supply import add_supply_chain
from twin.model.year import Investments, add_plants, add_profit, monthly_output
from twin.planning.scope import Scope
from twin.planning.sizing import add_units, free_units

_ENDLESS = 100_000


@dataclass(frozen=True)
class Totals:
    """A whole number of each plant, what it could earn at most, and the generators that would go with it."""

    plants: dict[str, int]
    profit: float
    generators: dict[str, float]


def _only_draw_power(scope: Scope) -> bool:
    spec = scope.case.spec
    return all(mw >= 0 for p in spec.plants for m in producing_modes(spec, p) for _, mw in power_points(spec, p, m))


def peak_load_mw(scope: Scope, totals: Mapping[str, Any]) -> Any:
    """The most power that the plants among `totals` can draw or give."""
    spec = scope.case.spec
    return sum(
        units
        * max(
            (abs(mw) for mode in producing_modes(spec, plant) for _, mw in power_points(spec, plant, mode)), default=0
        )
        for plant, units in totals.items()
        if plant in spec.plants
    )


def paid_losses(scope: Scope) -> Floats:
    """The most that real losses can earn in each period, for each MW of load.

    At a negative price losses are paid for. The current that a load draws at the lowest voltage enters at the coupling
    point's, so the import is at most their ratio times the load.
    """
    grid, periods = scope.case.spec.grid, scope.periods
    return (
        np.maximum(-periods.price_per_mwh, 0) * periods.weight * (grid.pcc_voltage_pu / grid.voltage_limits_pu[0] - 1)
    )


def loss_allowance(scope: Scope, design: Design) -> float:
    """The most that real losses can add to a design's profit."""
    totals = {plant: design.total(plant) for plant in scope.case.spec.plants}
    return float(paid_losses(scope).sum() * peak_load_mw(scope, totals))


def without_caps(scope: Scope) -> Scope:
    """Only the case's own limits."""
    most = {}
    for name, asset in scope.case.spec.assets.items():
        limits = [asset.limit_at(site) for site in scope.case.sites]
        room = sum(_ENDLESS if limit is None else limit for limit in limits)
        most[name] = min(room, _ENDLESS) if asset.available is None else min(room, asset.available)
    return replace(scope, most=most)


def with_caps(scope: Scope, choices: Sequence[Totals]) -> Scope:
    """Cap each asset well above the relaxation's `choices`, as integer variables need a range."""
    spec, most = scope.case.spec, dict(without_caps(scope).most)
    wanted = {name: max({**c.plants, **c.generators}[name] for c in choices) for name in spec.assets}
    for name, units in wanted.items():
        if units > _ENDLESS - 1 and spec.assets[name].available is None:
            section = "plants" if name in spec.plants else "generators"
            raise InputError(
                f"case.yaml, {section}.{name}: every further unit pays for itself, so the profit has no limit. "
                "Set `available` or `max_per_site`."
            )
    for name in spec.plants:
        most[name] = min(most[name], 2 * int(wanted[name]) + 2)
    load_kw = 1000 * peak_load_mw(scope, {name: most[name] for name in spec.plants})
    for name, generator in spec.generators.items():
        if most[name] == _ENDLESS and generator.available is None:
            most[name] = math.ceil(2 * wanted[name] + 3 * load_kw / generator.capacity_kw)
    return replace(scope, most=most)


def upper_bound(scope: Scope) -> float:
    return next(best_totals(scope)).profit


def best_totals(scope: Scope, only: Mapping[str, int] | None = None) -> Iterator[Totals]:
    """Every choice of plant totals, from the highest bound down: a best-first branch and bound on the totals.

    With `only`, just those units are built.
    """
    model, problem = _relaxation(without_caps(scope))
    plants, generators = list(scope.case.spec.plants), list(scope.case.spec.generators)
    columns, others = (problem.columns(model.total[name] for name in names) for names in (plants, generators))
    if only is not None:
        counts = [only.get(name, 0) for name in model.total]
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
            dict(zip(generators, values[others].tolist(), strict=True)),
        )
        for k in axis:  # The rest of the box: equal to the point before axis k, and off it on axis k.
            rest_low, rest_high = np.where(axis < k, point, low), np.where(axis < k, point, high)
            explore(rest_low, np.where(axis == k, point - 1, rest_high))
            explore(np.where(axis == k, point + 1, rest_low), rest_high)


def _relaxation(scope: Scope) -> tuple[Any, Problem]:
    case, periods, model = scope.case, scope.periods, pyo.ConcreteModel()
    hub = min(case.sites, key=lambda site: case.distance_km(site, case.pcc))
    with building():
        add_units(model, scope, free_units(scope, case.sites, {}), domain=pyo.Reals)
        units = dict(model.units.items())
        model.circuits = pyo.Var(domain=pyo.NonNegativeReals)
        circuits = {(hub, case.pcc): Circuits(model.circuits)}
        pooled = add_plants(model, case, {(hub, name): model.total[name] for name in case.spec.plants}, periods, False)
        load = [sum(draws) for draws in zip(*(operation.power_mw for operation in pooled.values()), strict=True)]
        available = [sum(mw) for mw in zip(*available_mw(case, units, periods.capacity_factors).values(), strict=True)]
        model.network, model.supply = pyo.Block(), pyo.Block()
        add_network(
            model.network,
            case,
            circuits,
            {hub: available} if available else {},
            {hub: load} if load else {},
            len(periods),
            scope.network,
            scope.tangents,
        )
        plants = {key: variable for key, variable in units.items() if key[1] in case.spec.plants}
        _share_output(model, scope, plants, monthly_output(pooled, periods))
        add_supply_chain(model.supply, case, plants, model.output, periods.months, case.demand)
        add_profit(model, case, periods, Investments(units, circuits))
        draws = load if _only_draw_power(scope) else [peak_load_mw(scope, dict(model.total.items()))] * len(periods)
        model.profit.expr += sum(
            paid * mw for paid, mw in zip(paid_losses(scope).tolist(), draws, strict=False) if paid
        )
    problem = Problem(model, "the upper bound")
    LossSwitch(problem, model.network).set(periods.price_per_mwh <= 0)
    return model, problem


def _share_output(model: Any, scope: Scope, plants: dict[tuple[str, str], Any], pooled: dict[Any, Any]) -> None:
    """Share each month's pooled output among the sites, as far as each site's units have the hours for it."""
    spec, periods = scope.case.spec, scope.periods
    keys = [(*key, mode, month) for key in plants for mode in producing_modes(spec, key[1]) for month in periods.months]
    model.output = pyo.Var(pyo.Set(initialize=keys, dimen=4), domain=pyo.NonNegativeReals)
    model.sharing = pyo.ConstraintList()
    for (_, plant, mode, month), tons in pooled.items():
        model.sharing.add(tons == sum(model.output[site, p, mode, month] for site, p in plants if p == plant))
    for (site, plant), units in plants.items():
        top = {mode: spec.plants[plant].modes[mode].max_tons_per_hour for mode in producing_modes(spec, plant)}
        for month in periods.months:
            busy = sum(model.output[site, plant, mode, month] / rate for mode, rate in top.items())
            model.sharing.add(busy <= float(periods.weight[periods.month == month].sum()) * units)
