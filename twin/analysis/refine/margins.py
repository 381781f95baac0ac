"""The designs near a plan's: a few margins, each of which adds or removes units of some assets together."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import networkx as nx
import numpy as np

from twin.arrays import Floats
from twin.case.case import Case
from twin.case.design import Design
from twin.case.design_file import check_design
from twin.case.periods import Periods
from twin.model import money
from twin.model.components import kind_of

LEVELS = (-2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4)
"""The levels of a margin, in steps. They reach further up than down, since hindsight buys too little buffer."""
STORE_STEP, OTHER_STEP = 0.2, 0.4
"""What a step costs, as a share of the loss to be won back. A smaller one would drown in the replays' noise. Plants and
generators earn most of their cost even in hindsight, so theirs is longer."""
LEAST_STEP = 0.02
"""A step at most doubles an asset's units, unless all of them cost less than this share of the loss."""
MOST_MARGINS = 5
"""The most margins in a search. It replays about a dozen designs, which cannot tell more of them apart."""


@dataclass(frozen=True, eq=False)
class Margin:
    """One step changes each asset's total by `units`, and costs `cost` a year. `levels` give distinct totals."""

    units: Mapping[str, float]
    cost: float
    levels: Floats
    is_buffer: bool


@dataclass(frozen=True, eq=False)
class Nearby:
    """The designs around `base`, each known by its level on every margin."""

    case: Case
    base: Design
    bundle: int
    margins: Sequence[Margin]

    @staticmethod
    def of(case: Case, base: Design, bundle: int, loss: float, days: Periods) -> "Nearby":
        """Make a margin for each store and engine, for all renewables, for all contracts, and for each plant.

        Of the last three, a unit must be built and cost less than the `loss` a year. The cost of a contract is what it
        pays for its output on the `days`.
        """
        spec, engines = case.spec, [name for name, generator in case.spec.generators.items() if generator.fuel]
        backups = [name for name in spec.assets if name not in spec.plants | spec.generators | spec.contracts] + engines
        costs = {name: _cost(case, name, days) for name in spec.assets if name in backups or base.total(name)}
        groups = [[name] for name in sorted(backups, key=lambda name: not base.total(name))]
        supplies = [
            [n for n in kind if base.total(n) and n not in engines] for kind in (spec.generators, spec.contracts)
        ]
        position = MOST_MARGINS - sum(map(bool, supplies))
        groups[position:position] = supplies
        groups += [[name] for name in sorted(filter(base.total, spec.plants), key=costs.__getitem__)]
        found = (
            _margin(case, base, {n: costs[n] for n in group}, loss, group[0] in backups) for group in groups if group
        )
        return Nearby(case, base, bundle, [margin for margin in found if margin][:MOST_MARGINS])

    @cached_property
    def others(self) -> Floats:
        """A row of levels for each other design whose units keep within the limit on capital.

        The circuits that a design gains may still break the limit.
        """
        case, base = self.case, self.base

        def capital(margin: Margin, level: float) -> float:
            added = {n: _total(case, base, n, level * step) - base.total(n) for n, step in margin.units.items()}
            return sum(case.spec.assets[name].capital_cost * count for name, count in added.items())

        rows = np.array(list(product(*(margin.levels for margin in self.margins))))
        more = np.array(list(product(*([capital(m, level) for level in m.levels] for m in self.margins)))).sum(axis=1)
        most, invested = case.spec.planning.max_capital, more + money.new_capital(case, base.units, base.circuits)
        return np.asarray(rows[rows.any(axis=1) & (most is None or (invested <= most) | np.isclose(invested, most))])

    def design(self, levels: Floats) -> Design:
        """The design at these levels.

        It is ordered as a design file is, since a replay's last digits depend on that.
        """
        units = dict(self.base.units)
        for margin, level in zip(self.margins, levels, strict=True):
            for name, step in margin.units.items():
                units |= _spread(self.case, self.base, name, _total(self.case, self.base, name, level * step))
        return check_design(_with_lines(self.case, self.base, Design(units), self.bundle), self.case)


def _cost(case: Case, name: str, days: Periods) -> float:
    key = case._places_of(name)[0], name
    return money.yearly_cost(case, {key: 1}, {}) + kind_of(case.spec, name).yearly_outlay(case.spec, key, days)


def _margin(case: Case, base: Design, unit_costs: Mapping[str, float], loss: float, is_backup: bool) -> Margin | None:
    reach = {
        name: max(abs(_total(case, base, name, way * math.inf) - base.total(name)) for way in (-1, 1))
        for name in unit_costs
    }
    names = [name for name, cost in unit_costs.items() if reach[name] and (is_backup or cost <= loss)]
    if not names:
        return None
    counts = np.array([max(base.total(name), 1) for name in names], float)
    costs = np.array([unit_costs[name] for name in names])
    paid = loss / float(counts @ costs) if costs.any() else 1 / LEAST_STEP
    units = counts * min(paid * (STORE_STEP if is_backup else OTHER_STEP), max(1, paid * LEAST_STEP))
    units *= min(1, max(reach[name] / step for name, step in zip(names, units, strict=True)))
    units /= min(1, units.max())
    steps = dict(zip(names, units.tolist(), strict=True))
    distinct: dict[tuple[int, ...], float] = {}
    for level in sorted(LEVELS, key=abs):
        totals = tuple(_total(case, base, name, level * step) for name, step in steps.items())
        change = np.array(totals) - [base.total(name) for name in names]
        # Whole units and the case's limits move the level, so this is the level that is really reached.
        distinct[totals] = float(change @ units / (units @ units))
    levels = np.unique(list(distinct.values()))
    return Margin(steps, float(units @ costs), levels, names[0] not in case.spec.plants) if len(levels) > 1 else None


def _total(case: Case, base: Design, name: str, change: float) -> int:
    """The nearest whole total that keeps what stands, the case's limits and at least one of each plant."""
    asset, now, shares = case.spec.assets[name], base.total(name), _shares(case, base, name)
    limits = [asset.limit_at(site) for site in shares]
    most = sum(math.inf if limit is None else limit for limit in limits)
    most = min(most, math.inf if asset.available is None else asset.available, np.iinfo(np.int32).max)
    least = max(case.existing.total(name), name in case.spec.plants)
    return round(min(max(now + change, least), max(most, now)))


def _shares(case: Case, base: Design, name: str) -> dict[str, float]:
    """Where an asset's units may go, and in what proportion: as now, or a new store beside the plants that it serves.

    What holds no chemical may spill over to the design's other sites, once its own are full. An engine whose fuel
    nobody sells goes where that fuel is.
    """
    spec, places = case.spec, case._places_of(name)
    shares = {site: 0.0 for site in base.sites if site in places}
    held = set(kind_of(spec, name).room_tons(spec, name))
    if name in spec.generators and (fuel := spec.generators[name].fuel):
        held = {fuel.chemical}.difference(*spec.suppliers.values())
    for (site, other), count in base.units.items():
        if other == name:
            shares[site] += count
        elif other in spec.plants and not base.total(name):
            shares[site] += count * (not held or not held.isdisjoint(kind_of(spec, other).room_tons(spec, other)))
    return {site: share for site, share in shares.items() if share or not held}


def _spread(case: Case, base: Design, name: str, total: int) -> dict[tuple[str, str], int]:
    """Add or remove one unit at a time, at the site that is furthest from its share."""
    shares, limit_at = _shares(case, base, name), case.spec.assets[name].limit_at
    counts = {site: base.units.get((site, name), 0) for site in shares}
    for _ in range(total - base.total(name)):
        free = [site for site in counts if counts[site] != limit_at(site)]
        counts[max(free, key=lambda site: shares[site] / (counts[site] + 0.5))] += 1
    for _ in range(base.total(name) - total):
        new = [site for site in counts if counts[site] > case.existing.units.get((site, name), 0)]
        counts[min(new, key=lambda site: shares[site] / (counts[site] - 0.5))] -= 1
    return {(site, name): count for site, count in counts.items()}


def _with_lines(case: Case, base: Design, design: Design, bundle: int) -> Design:
    """The plan's routes, with more circuits where the new units would overload them.

    A plant must get its power, so its load is rounded up. A circuit may cost more than the peaks of generation that it
    saves from curtailment, so those are rounded to the nearest bundle, and a route that the plan overbooked stays as
    overbooked.
    """
    circuits = dict(base.circuits)
    for route, beyond in _sites_beyond(case, base):
        carried = base.circuits[route] * case.spec.grid.circuit.capacity_kw / 1000
        for draws, rounded in ((True, math.ceil), (False, round)):
            before, after = (_peak_mw(case, one, beyond, draws) for one in (base, design))
            bundles = base.circuits[route] * after / max(before, carried) / bundle
            circuits[route] = max(circuits[route], bundle * rounded(round(bundles, 9)))
    return Design(design.units, circuits)


def _sites_beyond(case: Case, design: Design) -> Iterator[tuple[tuple[str, str], set[str]]]:
    """For each route, the sites whose shortest way to the coupling point takes it."""
    graph, bus = nx.Graph(), case._bus_of
    graph.add_node(case.pcc)
    graph.add_weighted_edges_from((bus[a], bus[b], case.distance_km(a, b)) for a, b in design.circuits)
    paths = nx.single_source_dijkstra_path(graph, case.pcc)
    for a, b in design.circuits:
        yield (a, b), {site for site in case.sites if {bus[a], bus[b]} <= set(paths.get(bus[site], ()))}


def _peak_mw(case: Case, design: Design, sites: set[str], draws: bool) -> float:
    """The most that the plants and loads at these sites draw, or that all else there gives."""
    spec = case.spec
    loads = [(spec.loads[name].kw, name) for site, name in case._loads if site in sites and draws]
    loads_kw = sum(case.capacity_factors[name].to_numpy().max() if isinstance(kw, str) else kw for kw, name in loads)
    return float(loads_kw) / 1000 + sum(
        count * kind_of(spec, name).most_mw(spec, name)
        for (site, name), count in design.units.items()
        if site in sites and (name in spec.plants) == draws
    )
