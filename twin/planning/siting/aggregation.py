"""Steps 1 to 3 of the matheuristic: cluster the sites, solve the aggregate, and disaggregate (section 5)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.case.case import Location
from twin.case.design import Design
from twin.planning.days import cluster_labels
from twin.planning.scope import Scope
from twin.planning.siting.investments import Choices, fixed_routes, free_units, with_shares
from twin.planning.siting.proposals import Proposal, propose
from twin.planning.siting.routes import all_routes, likely_shares, positions_km, route, sparse_routes

LARGEST_CLUSTER = 6
"""A cluster with more sites than this is split into smaller clusters first."""


@dataclass(frozen=True, eq=False)
class Clustering:
    """A scope in which clusters are further sites. `members` has the real sites of each cluster."""

    scope: Scope
    members: Mapping[str, tuple[str, ...]]


def groups_of(scope: Scope, sites: Sequence[str], count: int) -> list[tuple[str, ...]]:
    """K-means on the sites' coordinates."""
    labels = cluster_labels(positions_km(scope.case, sites), count)
    return [
        tuple(s for s, given in zip(sites, labels, strict=True) if given == label) for label in range(labels.max() + 1)
    ]


def cluster(clustering: Clustering, sites: Sequence[str], count: int) -> tuple[Clustering, list[str]]:
    """Step 1. Group `sites` into at most `count` nodes, and name them. A group of one is the site itself."""
    names = []
    for group in groups_of(clustering.scope, sites, count):
        if len(group) > 1:
            clustering, name = _add_cluster(clustering, group)
            names.append(name)
        else:
            names.append(group[0])
    return clustering, names


def _add_cluster(clustering: Clustering, sites: tuple[str, ...]) -> tuple[Clustering, str]:
    """A cluster stands at its centre, with the sum of its sites' limits and the mean of their capacity factors."""
    scope, case = clustering.scope, clustering.scope.case
    name = f"cluster {len(clustering.members) + 1}"
    while name in case.locations:
        name += "'"
    places = [case.locations[site] for site in sites]
    east = np.mean([(place.longitude - places[0].longitude + 180) % 360 - 180 for place in places])
    centre = Location("site", float(np.mean([p.latitude for p in places])), places[0].longitude + float(east))
    located = replace(case, locations={**case.locations, name: centre})
    if min(located.distance_km(name, other) for other in (case.pcc, *case.sites)) < 0.01:  # No route has zero length.
        located = replace(case, locations={**case.locations, name: replace(centre, latitude=centre.latitude + 3e-4)})

    changes = {}
    for asset in case.spec.assets.keys() - case.spec.contracts.keys():
        limits = {site: scope.limit(site, asset) for site in case.sites}
        changes[asset] = {"max_per_site": {**limits, name: sum(limits[site] for site in sites)}}
    factors = dict(scope.periods.capacity_factors)
    for generator in (name for name in case.spec.generators if name in case.spec.profile_keys):
        factors[generator, name] = np.mean([factors[generator, site] for site in sites], axis=0)
    scope = replace(
        scope,
        case=replace(located, spec=case.spec.with_assets(changes)),
        periods=replace(scope.periods, capacity_factors=factors),
    )
    return Clustering(scope, {**clustering.members, name: sites}), name


def solve_aggregate(scope: Scope, nodes: Sequence[str], totals: Mapping[str, int]) -> Proposal | None:
    """Step 2. Choose all investments with the clusters as sites, and modes relaxed."""
    routes = all_routes(scope.case, nodes) if len(nodes) <= 4 else sparse_routes(scope.case, nodes)
    return propose(
        scope, Choices(free_units(scope, nodes, totals), with_shares(likely_shares(scope.case, routes)), totals)
    )


def split(clustering: Clustering, node: str) -> tuple[Clustering, list[str]]:
    """The parts into which a cluster is disaggregated: its sites, or smaller clusters if it is large."""
    sites = clustering.members[node]
    if len(sites) <= LARGEST_CLUSTER:
        return clustering, list(sites)
    return cluster(clustering, sites, min(LARGEST_CLUSTER, math.ceil(len(sites) / 2)))


def disaggregate(scope: Scope, design: Design, node: str, parts: Sequence[str]) -> Proposal | None:
    """Step 3. Spread one cluster's units and lines over its parts, with all other investments fixed."""
    case = scope.case
    totals = {asset: design.total(asset) for asset in case.spec.assets}
    at_node = {asset: design.units.get((node, asset), 0) for asset in case.spec.assets}
    units = {key: (count, count) for key, count in design.units.items() if key[0] != node}
    neighbours = [bus for pair in design.circuits if node in pair for bus in pair if bus != node]
    candidates = sparse_routes(case, parts) + [route(case, part, bus) for part in parts for bus in neighbours]
    routes = with_shares(likely_shares(case, candidates))
    routes |= fixed_routes(scope, design, [pair for pair in design.circuits if node not in pair])
    return propose(scope, Choices(units | free_units(scope, parts, at_node), routes, totals), branch=False)
