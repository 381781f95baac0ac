"""From totals on one bus to a design: the paper's five steps place the units and choose the lines."""

import math
from dataclasses import replace

from twin.case.case import Case
from twin.case.design import Design
from twin.model.components import kind_of
from twin.planning.finding import Steps
from twin.planning.scope import Scope
from twin.planning.siting.matheuristic import first_design, search_from
from twin.planning.siting.routes import tidy
from twin.planning.sizing.totals import Sized


def place(scope: Scope, sized: Sized, jobs: int | None, steps: Steps) -> Design:
    """Generators keep their totals only where their worth depends on the order of the hours.

    Otherwise it is what they sell, which slices get right, and the steps then weigh it against the real lines.
    """
    spec, best = scope.case.spec, sized.best
    is_free = math.isinf(spec.grid.limits_mw[0]) and not any(sized.choices)
    totals = sized.counted.totals(best.counts)
    fixed = {name: round(total) for name, total in totals.items() if not (is_free and name in spec.generators)}
    claims = sized.choices[max(best.solved, key=lambda branch: (-branch[0], best.solved[branch].profit))[1]]
    design = search_from(*first_design(replace(scope, fixed=fixed, claims=claims)), jobs, steps)
    return tidy(scope.case, beside_their_plants(scope.case, design), scope.bundle)


def beside_their_plants(case: Case, design: Design) -> Design:
    """Slices see no use for a store of chemicals, so move each new one to where it has the most plants to serve."""
    units = dict(design.units)
    for name in dict.fromkeys(name for _, name in design.units if name not in case.spec.plants):
        if any((plants := _plants_served(case, design, name)).values()):
            units |= {(site, name): count for site, count in _in_proportion(case, design, name, plants).items()}
    return Design(units, design.circuits)


def _plants_served(case: Case, design: Design, store: str) -> dict[str, int]:
    """How many plants at each site keep a chemical that the store holds."""
    spec, plants = case.spec, dict.fromkeys(case.sites, 0)
    held = kind_of(spec, store).room_tons(spec, store).keys()
    for (site, name), count in design.units.items():
        if name in spec.plants and not held.isdisjoint(kind_of(spec, name).room_tons(spec, name)):
            plants[site] += count
    return plants


def _in_proportion(case: Case, design: Design, store: str, plants: dict[str, int]) -> dict[str, int]:
    """Give each new unit to the site that is furthest from its share, or in a tie to where the design had it."""
    counts = {site: case.existing.units.get((site, store), 0) for site in case.sites}

    def need(site: str) -> tuple[float, int]:
        return plants[site] / (counts[site] + 0.5), design.units.get((site, store), 0) - counts[site]

    for _ in range(design.total(store) - sum(counts.values())):
        free = [site for site in case.sites if counts[site] != case.spec.assets[store].limit_at(site)]
        counts[max(free, key=need)] += 1
    return counts
