"""Candidate routes, and how much of the voltage range each may use."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np

from twin.arrays import Floats
from twin.case.case import EARTH_RADIUS_KM, Case
from twin.case.design import Design, Route


def route(case: Case, a: str, b: str) -> Route:
    """The one spelling of a route: from the end that is farther from the coupling point."""
    far, near = sorted((a, b), key=lambda bus: (case.distance_km(bus, case.pcc), bus), reverse=True)
    return far, near


def positions_km(case: Case, names: Iterable[str]) -> Floats:
    """Kilometres east and north of the coupling point."""
    origin = case.locations[case.pcc]
    places = [case.locations[name] for name in names]
    east = [((p.longitude - origin.longitude + 180) % 360 - 180) * math.cos(math.radians(p.latitude)) for p in places]
    return np.radians(np.column_stack([east, [p.latitude - origin.latitude for p in places]])) * EARTH_RADIUS_KM


def star(case: Case, sites: Iterable[str]) -> list[Route]:
    return [(site, case.pcc) for site in sites]


def all_routes(case: Case, sites: Collection[str]) -> list[Route]:
    return star(case, sites) + [route(case, a, b) for a, b in combinations(sites, 2)]


def sparse_routes(case: Case, sites: Collection[str], neighbours: int = 2) -> list[Route]:
    """Each site to the coupling point, and to its nearest sites where they are nearer than that."""
    routes = star(case, sites)
    for site in sites:
        others = sorted((case.distance_km(site, other), other) for other in sites if other != site)
        inward = [entry for entry in others if route(case, site, entry[1])[0] == site]
        for km, other in others[:neighbours] + inward[:1]:
            pair = route(case, site, other)
            if km < case.distance_km(pair[0], case.pcc):
                routes.append(pair)
    return list(dict.fromkeys(routes))


def graph(case: Case, routes: Iterable[Route]) -> nx.Graph:
    network = nx.Graph()
    network.add_node(case.pcc)
    network.add_weighted_edges_from((*pair, case.distance_km(*pair)) for pair in routes)
    return network


def likely_shares(case: Case, routes: Iterable[Route]) -> dict[Route, float]:
    """A route's share of the voltage range if its near end went straight to the coupling point."""
    return {pair: _share(case.distance_km(*pair), case.distance_km(pair[1], case.pcc)) for pair in routes}


def _share(own_km: float, other_km: float) -> float:
    return own_km / (own_km + other_km) if own_km else 0.0


def safe_shares(case: Case, routes: Collection[Route]) -> dict[Route, float]:
    """Shares of the voltage range that add up to at most one along every path of a tree.

    Each route takes, of what is left to it, its part of the longest path onward. That loads the circuits of the
    longest path evenly, which needs the fewest of them. A route that closes a mesh keeps its likely share.
    """
    network = graph(case, routes)
    paths = nx.single_source_dijkstra_path(network, case.pcc)
    outward = sorted((path for path in paths.values() if len(path) > 1), key=len)
    onward = dict.fromkeys(paths, 0.0)
    for *_, near, far in reversed(outward):
        onward[near] = max(onward[near], onward[far] + case.distance_km(near, far))
    shares, left = likely_shares(case, routes), {case.pcc: 1.0}
    for *_, near, far in outward:
        share = left[near] * _share(case.distance_km(near, far), onward[far])
        shares[route(case, near, far)], left[far] = share, left[near] - share
    return shares


def other_feeders(case: Case, design: Design, buses: Collection[str]) -> list[Route]:
    """The routes of a design that meet `buses` only by way of the coupling point."""
    inland = graph(case, design.circuits)
    inland.remove_node(case.pcc)
    apart = {bus for feeder in nx.connected_components(inland) if feeder.isdisjoint(buses) for bus in feeder}
    return [pair for pair in design.circuits if pair[0] in apart]


def _occupied(case: Case, design: Design) -> list[str]:
    return list(dict.fromkeys([case.pcc, *design.sites, *(site for site, _ in case._loads)]))


def backbone(case: Case, design: Design) -> list[Route]:
    """The tree of a design's strongest routes, going straight past any empty site that only passes power on."""
    network = nx.Graph()
    network.add_weighted_edges_from((*pair, n - 1e-6 * case.distance_km(*pair)) for pair, n in design.circuits.items())
    tree = nx.maximum_spanning_tree(network)
    while idle := [bus for bus, degree in tree.degree if degree <= 2 and bus not in _occupied(case, design)]:
        tree.add_edges_from(combinations(list(tree[idle[0]]), 2))
        tree.remove_node(idle[0])
    return [route(case, a, b) for a, b in tree.edges]


def standing_design(case: Case) -> Design:
    """What stands already, with its routes spelt as the planner spells them."""
    return Design(case.existing.units, {route(case, *pair): n for pair, n in case.existing.circuits.items()})


def tidy(case: Case, design: Design, bundle: int) -> Design:
    """Keep what stands already, drop other lines that lead nowhere, and join any stranded site to the nearest bus."""
    design = design._joined(standing := standing_design(case))
    circuits, occupied = dict(design.circuits), _occupied(case, design)
    keep = {*occupied, *(end for pair in standing.circuits for end in pair)}
    while True:
        network = graph(case, circuits)
        connected = nx.node_connected_component(network, case.pcc)
        stranded = [site for site in occupied if site not in connected]
        dead_ends = {bus for bus, degree in network.degree if degree == 1 and bus not in keep}
        if stranded:
            _, a, b = min((case.distance_km(a, b), a, b) for a in stranded for b in connected)
            circuits[route(case, a, b)] = bundle
        elif dead_ends:
            circuits = {pair: count for pair, count in circuits.items() if dead_ends.isdisjoint(pair)}
        else:
            return replace(
                design, circuits={p: n for p, n in circuits.items() if p[0] in connected or p in standing.circuits}
            )
