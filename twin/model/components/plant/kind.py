"""What a plant is to a model."""

import math
from collections.abc import Mapping

from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, is_number
from twin.model.chemistry import chemicals_of, has_memory, power_points
from twin.model.components.part import Group, Kind, Part
from twin.model.components.plant.commitment import PlantPart, add_banks
from twin.model.components.plant.fleet import PlantFleet
from twin.model.components.plant.rules import LikeUnits, add_relaxed_units, add_ruled_units
from twin.model.horizon import Horizon

LONG_STAY_HOURS = 8
"""A longer stay reaches so far into the next day that a day cannot be scheduled or valued on its own."""


class Plants(Kind):
    section, fleet = "plants", PlantFleet

    def add(self, block: Block, group: Group) -> Part:
        timeline, count = group.timeline, group.count
        if isinstance(timeline, Horizon) and group.banks is not None:
            return add_banks(block, group, timeline, group.banks)
        units = LikeUnits(group.spec, group.name, group.in_service(), timeline, timeline.each, group.key)
        if group.units == "whole":
            most = count if is_number(count) else count.ub
            operation = add_ruled_units(block, units, math.inf if most is None else most)
        elif group.units == "fractions" and has_memory(units.rules):
            operation = add_ruled_units(block, units)
        else:  # Without memory, fractions of a unit can keep every rule by sharing the hour.
            operation = add_relaxed_units(block, units)
        return PlantPart(operation.power_mw, (), operation.tons_per_hour, operation.costs, together=operation)

    def room_tons(self, spec: CaseSpec, name: str) -> Mapping[str, float | None]:
        return {chemical: spec.plants[name].room_for(chemical) for chemical in chemicals_of(spec, name)}

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        plant = spec.plants[name]
        if plant.has_start_cost:
            return "a start cost"
        return f"a stay of more than {LONG_STAY_HOURS} hours" if plant.longest_stay > LONG_STAY_HOURS else None

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        return any(m.start_cost is not None or m.cost_per_hour is not None for m in spec.plants[name].modes.values())

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return max(abs(mw) for mode in spec.plants[name].modes for _, mw in power_points(spec, name, mode))
