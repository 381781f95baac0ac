"""Step 4 of the matheuristic: join clusters that were disaggregated apart (problem 35)."""

from collections.abc import Collection, Mapping, Sequence

import pyomo.environ as pyo

from twin.case.case import Case
from twin.case.design import Design, Route
from twin.model.solver.problem import Problem, Settings
from twin.planning.siting.routes import route, tidy

Requests = Mapping[tuple[str, str], int]
"""Circuits from a site to the centre of another cluster."""


def merge(
    case: Case, before: Design, parts: Mapping[str, Sequence[str]], results: Mapping[str, Design], bundle: int
) -> Design:
    """One design from the `results` of disaggregating each cluster of `before` into its `parts`."""
    units = {key: count for key, count in before.units.items() if key[0] not in parts}
    circuits = {pair: count for pair, count in before.circuits.items() if parts.keys().isdisjoint(pair)}
    requests = {}
    for node, result in results.items():
        units |= {key: count for key, count in result.units.items() if key[0] in parts[node]}
        for pair, count in result.circuits.items():
            inside, other = pair if pair[0] in parts[node] else pair[::-1]
            if inside in parts[node] and other in parts:
                requests[inside, other] = count // bundle
            elif inside in parts[node]:
                circuits[pair] = count
    matched = match_lines(case, requests, parts, Design(units).sites, circuits)
    circuits |= {pair: count * bundle for pair, count in matched.items()}
    return tidy(case, Design(units, circuits), bundle)


def match_lines(
    case: Case,
    requests: Requests,
    parts: Mapping[str, Sequence[str]],
    occupied: Collection[str],
    built: Collection[Route],
) -> dict[Route, int]:
    """Turn lines that end at a cluster's centre into the shortest set of lines between real sites.

    Each request is met (35b); sites that ask for each other's clusters are joined (35c); and an empty site has no
    line or at least two, counting those `built` already (35d to 35g).
    """
    if not requests:
        return {}
    candidates = list(dict.fromkeys(route(case, site, end) for site, centre in requests for end in parts[centre]))
    home = {site: centre for centre, sites in parts.items() for site in sites}
    most = max(requests.values())
    model = pyo.ConcreteModel()
    model.routes = pyo.Set(initialize=candidates, dimen=2)
    model.circuits = pyo.Var(model.routes, domain=pyo.Integers, bounds=(0, most))
    model.used = pyo.Var(model.routes, domain=pyo.Binary)
    model.in_use, model.rules = pyo.VarList(domain=pyo.Binary), pyo.ConstraintList()
    for (site, centre), count in requests.items():
        model.rules.add(sum(model.circuits[route(case, site, end)] for end in parts[centre]) >= count)
        for end in parts[centre]:
            if (end, home[site]) in requests:
                model.rules.add(model.circuits[route(case, site, end)] >= 1)
    for pair in candidates:
        model.rules.add(model.circuits[pair] <= most * model.used[pair])
        model.rules.add(model.circuits[pair] >= model.used[pair])
    model.dead_ends = pyo.VarList(bounds=(0, 2))
    for site in dict.fromkeys(bus for pair in candidates for bus in pair if bus not in occupied):
        lines = sum(model.used[pair] for pair in candidates if site in pair) + sum(site in pair for pair in built)
        in_use = model.in_use.add()
        model.rules.add(lines <= (len(candidates) + len(built)) * in_use)
        model.rules.add(lines + model.dead_ends.add() >= 2 * in_use)
    # Some requests cannot be met without a dead end, so (35g) is priced above any length instead of enforced.
    length = sum(case.distance_km(*pair) * model.circuits[pair] for pair in candidates)
    price = most * sum(case.distance_km(*pair) for pair in candidates)
    model.saving = pyo.Objective(expr=-length - price * sum(model.dead_ends.values()), sense=pyo.maximize)
    problem = Problem.of(model, "the matching of lines")
    counts = problem.solve(Settings()).values[problem.columns(model.circuits.values())].round().astype(int)
    return {pair: int(count) for pair, count in zip(candidates, counts, strict=True) if count}
