"""A relaxation of a case with many sites: all of them at the coupling point, and each partner as near as it can be."""

import math
from dataclasses import replace

from twin.case.case import EARTH_RADIUS_KM, Location
from twin.case.design import Design
from twin.model import money
from twin.model.components import kind_of
from twin.planning.bounds.one_bus import without_caps
from twin.planning.scope import Scope


def at_one_spot(scope: Scope) -> tuple[Scope, float]:
    """The relaxed problem, and the yearly upkeep of the lines that stand already, which it leaves out.

    Generators keep their own site's weather and limits. Every other asset may be built at the first site only, up to
    the total that all the sites allow. No real design earns more than its totals do here, since this has no lines.
    """
    case, most, first = scope.case, without_caps(scope).most, scope.case.sites[0]
    pooled = [name for name in case.spec.assets if not kind_of(case.spec, name).is_tied_to_site]
    places = {
        name: Location(
            place.role, math.degrees(min(case.distance_km(name, site) for site in case.sites) / EARTH_RADIUS_KM), 0
        )
        if place.role == "partner"
        else Location(place.role, 0, 0)
        for name, place in case.locations.items()
    }
    limits = {name: {"max_per_site": dict.fromkeys(case.sites, 0) | {first: most[name]}} for name in pooled}
    standing = {key: count for key, count in case.existing.units.items() if key[1] not in pooled}
    standing |= {(first, name): case.existing.total(name) for name in pooled}
    relaxed = replace(case, spec=case.spec.with_assets(limits), locations=places, existing=Design(standing))
    return replace(scope, case=relaxed, tangents=()), money.full_costs(case, {}, case.existing.circuits)[
        "fixed_operating"
    ]
