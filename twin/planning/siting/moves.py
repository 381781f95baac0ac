"""The neighbourhoods of the local search. Each is a small investment model around a valued design."""

import math
from collections.abc import Collection, Iterable, Mapping

from twin.case.design import Design, Route
from twin.planning.scope import Scope
from twin.planning.siting.investments import Choices, RouteChoice, fixed_routes, free_units, with_shares
from twin.planning.siting.proposals import propose
from twin.planning.siting.routes import backbone, likely_shares, other_feeders, safe_shares, sparse_routes, star
from twin.planning.siting.valuation import Candidate, value

FEW_ROUTES = 6


def buses(scope: Scope, design: Design) -> list[str]:
    return list(dict.fromkeys(bus for pair in design.circuits for bus in pair if bus != scope.case.pcc))


def plant_totals(scope: Scope, design: Design) -> dict[str, int]:
    return {plant: design.total(plant) for plant in scope.case.spec.plants}


def known_routes(scope: Scope, known: Candidate, radius: float | None) -> dict[Route, RouteChoice]:
    """A design's routes, with their voltage drops tied together. Counts may move by the share `radius`, or freely."""
    routes = {}
    for pair, circuits in known.design.circuits.items():
        bundles = circuits // scope.bundle
        if radius is None:
            routes[pair] = RouteChoice(known=(circuits, known.drops[pair]))
        else:
            least, most = math.floor(bundles / (1 + radius)), math.ceil(bundles * (1 + radius))
            routes[pair] = RouteChoice(least, most, known=(circuits, known.drops[pair]))
    return routes


def resizing(scope: Scope, known: Candidate, radius: float) -> Choices:
    """The same routes, with other counts."""
    totals = plant_totals(scope, known.design)
    return Choices(free_units(scope, buses(scope, known.design), totals), known_routes(scope, known, radius), totals)


def opening(
    scope: Scope,
    known: Candidate,
    sites: Collection[str],
    routes: Iterable[Route],
    totals: Mapping[str, int],
    tied: bool,
) -> Choices:
    """The design's sites and routes, and these too. Its own routes' voltages are `tied` together, or taken apart."""
    choices = with_shares(likely_shares(scope.case, [*known.design.circuits, *routes]))
    if tied:
        choices |= known_routes(scope, known, None)
    ends = [bus for pair in choices for bus in pair if bus != scope.case.pcc]
    return Choices(free_units(scope, dict.fromkeys([*ends, *sites]), totals), choices, totals)


def around(scope: Scope, known: Candidate, group: Collection[str], style: str) -> Choices:
    """Open one group of sites. `style` is "loose", "tied", or "direct" for new routes to the coupling point only."""
    sites = list(dict.fromkeys([*buses(scope, known.design), *group]))
    routes = star(scope.case, group) if style == "direct" else sparse_routes(scope.case, sites)
    routes = [pair for pair in routes if pair[0] in group or pair[1] in group]
    choices = opening(scope, known, group, routes, plant_totals(scope, known.design), tied=style != "loose")
    if len(known.design.circuits) <= FEW_ROUTES:
        return choices
    # In a large design, the noise of rounding every route would drown the gain of one move.
    far = other_feeders(scope.case, known.design, {bus for pair in routes for bus in pair})
    return choices.keeping(fixed_routes(scope, known.design, far))


def on_tree(scope: Scope, routes: Collection[Route], totals: Mapping[str, int]) -> Choices:
    """Any counts on a tree of routes, with voltage limits that are sure to hold."""
    sites = dict.fromkeys(pair[0] for pair in routes) | dict.fromkeys(pair[1] for pair in routes)
    sites.pop(scope.case.pcc, None)
    return Choices(free_units(scope, sites, totals), with_shares(safe_shares(scope.case, routes)), totals)


def settle(scope: Scope, best: Candidate, beat: float = -math.inf, keep: Collection[Route] = ()) -> Candidate:
    """Resize a design with its true voltages in view, until that stops paying or cannot reach `beat`.

    A proposal's meshes and detours are often artefacts of rounding, so its plain tree is tried first. The routes in
    `keep` stay as they are.
    """
    kept = fixed_routes(scope, best.design, [pair for pair in keep if pair in best.design.circuits])
    tree = on_tree(scope, backbone(scope.case, best.design), plant_totals(scope, best.design))
    safe = propose(scope, tree.keeping(kept), best.profit, branch=False)
    if safe and (found := value(scope, safe.design)).profit > best.profit:
        best = found
    for radius in (0.4, 0.2):
        proposal = propose(scope, resizing(scope, best, radius).keeping(kept), max(best.profit, beat), branch=False)
        if proposal is None or proposal.design == best.design or proposal.profit <= max(best.profit, beat):
            break
        best = max(best, value(scope, proposal.design), key=lambda valued: valued.profit)
    return best


def attempt(scope: Scope, choices: Choices, known: Candidate) -> Candidate | None:
    """Propose a design from `choices`, and settle it if it may be worth more than the `known` one."""
    proposal = propose(scope, choices, known.profit, branch=len(known.design.circuits) <= FEW_ROUTES)
    if proposal is None or proposal.design == known.design or proposal.profit < known.profit - 3 * scope.tolerance:
        return None
    found = value(scope, proposal.design)
    if found.design.circuits.keys() == known.design.circuits.keys() and found.profit <= known.profit:
        return None  # These routes have been settled already.
    return settle(scope, found, known.profit, [pair for pair, choice in choices.routes.items() if choice.fixed])
