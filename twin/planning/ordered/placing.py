"""From totals on one bus to a design: the paper's five steps place the units and choose the lines."""

import math
from dataclasses import replace

from twin.case.case import Case
from twin.case.design import Design
from twin.model.assets import kind_of
from twin.planning.finding import Steps
from twin.planning.matheuristic import first_design, search_from
from twin.planning.ordered.totals import Sized
from twin.planning.routes import tidy
from twin.planning.scope import Scope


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
    spec, units = case.spec, dict(design.units)
    for name in dict.fromkeys(name for _, name in design.units if name not in spec.plants):
        held = kind_of(spec, name).room_tons(spec, name).keys()
        plants = dict.fromkeys(case.sites, 0)
        for (site, plant), count in design.units.items():
            plants[site] += count * (
                plant in spec.plants and not held.isdisjoint(kind_of(spec, plant).room_tons(spec, plant))
            )
        if any(plants.values()):
            counts = {site: case.existing.units.get((site, name), 0) for site in case.sites}
            for _ in range(design.total(name) - sum(counts.values())):
                free = [site for site in case.sites if counts[site] != spec.assets[name].limit_at(site)]
                counts[
                    max(
                        free,
                        key=lambda site: (
                            plants[site] / (counts[site] + 0.5),
                            design.units.get((site, name), 0) - counts[site],
                        ),
                    )
                ] += 1
            units |= {(site, name): count for site, count in counts.items()}
    return Design(units, design.circuits)
