"""From totals on one bus to a design: the paper's five steps place the units and choose the lines."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from twin.case.case import Case
from twin.case.design import Design
from twin.model.components import kind_of
from twin.model.evaluate import evaluate_all
from twin.planning.finding import Steps
from twin.planning.scope import FINE_A_YEAR, Scope
from twin.planning.siting.investments import Choices
from twin.planning.siting.matheuristic import first_design, search_from
from twin.planning.siting.moves import known_routes
from twin.planning.siting.proposals import propose
from twin.planning.siting.routes import tidy
from twin.planning.siting.valuation import value
from twin.planning.sizing.totals import Sized


def place(scope: Scope, sized: Sized, jobs: int | None, steps: Steps) -> Design:
    """Generators keep their totals only where their value depends on the order of the hours.

    Otherwise it is what they sell, which slices get right, and the steps then weigh it against the real lines. Slices
    misjudge stores, so those are left out of the steps, unless they are all that is built.
    """
    case, spec, best = scope.case, scope.case.spec, sized.best
    is_free = math.isinf(spec.grid.limits_mw[0]) and not any(sized.choices) and spec.planning.max_capital is None
    totals = {name: round(total) for name, total in sized.variables.totals(best.counts).items()}
    signed = {(case.pcc, name): count for name in spec.contracts if (count := totals.pop(name))}
    stores = {name: totals[name] for name in totals if name not in spec.plants | spec.generators}
    stores = stores if any(totals[name] for name in totals.keys() - stores) else {}
    fixed = {name: n for name, n in totals.items() if not (name in stores or (is_free and name in spec.profile_keys))}
    claims = sized.choices[max(best.solved, key=lambda branch: (-branch[0], best.solved[branch].profit))[1]]
    scope = replace(scope, claims=claims)
    design = search_from(*first_design(replace(scope, case=_to_place(case, stores, signed), fixed=fixed)), jobs, steps)
    design = Design({**design.units, **signed}, design.circuits)
    of_power = {name: n for name, n in stores.items() if kind_of(spec, name).most_mw(spec, name)}
    design = _with_stores(scope, design, {name: n for name, n in stores.items() if name not in of_power})
    if (stored := _with_stores(scope, design, of_power)) == design:
        return design
    stored = _with_more_circuits(scope, stored)
    gain = _gain_in_network(scope, sized, design, stored, jobs)
    steps.add("add stores of power", case, stored if gain > 0 else design, None, None, gain=gain)
    return stored if gain > 0 else design


def _to_place(case: Case, stores: Collection[str], signed: Mapping[tuple[str, str], int]) -> Case:
    """The case without new stores, with its contracts settled, and without the budget, which the totals keep to."""
    limits = {name: case.existing.total(name) for name in stores} | dict.fromkeys(case.spec.contracts, 0)
    spec = case._without_budget().spec.with_assets({name: {"available": most} for name, most in limits.items()})
    standing = {key: count for key, count in case.existing.units.items() if key[1] not in spec.contracts}
    return replace(case, spec=spec, existing=Design(standing, case.existing.circuits), _signed=signed)


def _with_stores(scope: Scope, design: Design, totals: Mapping[str, int]) -> Design:
    units = dict(design.units)
    for name, total in totals.items():
        units |= {(site, name): n for site, n in _in_proportion(scope.case, design, name, total).items()}
    return tidy(scope.case, Design(units, design.circuits), scope.bundle)


def _with_more_circuits(scope: Scope, design: Design) -> Design:
    """The same units and routes, with the further circuits that pay."""
    rough = replace(scope, most={name: design.total(name) for name in scope.case.spec.assets}, deadline=math.inf)
    rough = rough.by_year(FINE_A_YEAR // 4).coarse()
    routes = known_routes(rough, value(rough, design), None)
    routes = {pair: replace(route, least=design.circuits[pair] // scope.bundle) for pair, route in routes.items()}
    proposal = propose(rough, Choices({key: (n, n) for key, n in design.units.items()}, routes), branch=False)
    return proposal.design if proposal else design


def _gain_in_network(scope: Scope, sized: Sized, without: Design, stored: Design, jobs: int | None) -> float:
    """What stores of power add in the real network, where they need lines and lose power on them.

    The representative days measure that. Their own error is measured at one spot, against the years of the sizing.
    """
    variables, counts = sized.variables, sized.best.counts
    is_added = [stored.total(name) > without.total(name) for _, name in variables.units]
    fewer = np.where([*is_added, False], variables.space().lower, counts)
    requests = [replace(scope.coarse().request(design), deadline=0) for design in (stored, without)]
    requests += [variables.scope.request(variables.design(one)) for one in (counts, fewer)]
    on_days = [one.in_fractions for one in evaluate_all(requests, jobs, "Stores in the network")[0]]
    on_hours = sized.best.profit - sized.search.evaluate(fewer, -np.inf, np.inf).profit
    return on_hours + on_days[0] - on_days[1] - (on_days[2] - on_days[3])


def _served(case: Case, design: Design, store: str) -> dict[str, float]:
    """By site: the plants that keep a chemical that the store holds, or for a store of power, the plants' load.

    Without any such plant, it is the generators' power.
    """
    spec, held = case.spec, kind_of(case.spec, store).room_tons(case.spec, store).keys()
    plants, generators = dict.fromkeys(case.sites, 0.0), dict.fromkeys(case.sites, 0.0)
    for (site, name), count in design.units.items():
        kind = kind_of(spec, name)
        if name in spec.plants:
            plants[site] += count * (
                not held.isdisjoint(kind.room_tons(spec, name)) if held else kind.most_mw(spec, name)
            )
        elif name in spec.generators:
            generators[site] += count * spec.generators[name].capacity_kw
    return plants if any(plants.values()) else generators


def _in_proportion(case: Case, design: Design, store: str, total: int) -> dict[str, int]:
    """Give each new unit to the site that is furthest from its share, and in a tie to one that is in use or near."""
    served, counts = _served(case, design, store), {site: design.units.get((site, store), 0) for site in case.sites}

    def need(site: str) -> tuple[float, bool, float]:
        return served[site] / (counts[site] + 0.5), site in design.sites, -case.distance_km(site, case.pcc)

    for _ in range(total - sum(counts.values())):
        free = [site for site in case.sites if counts[site] != case.spec.assets[store].limit_at(site)]
        counts[max(free, key=need)] += 1
    return counts
