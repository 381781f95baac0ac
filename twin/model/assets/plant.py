"""Plants: units that turn power and chemicals into other chemicals, in one mode at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from twin.case.settings.assets import Plant
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Series, hourly_rule, scaled, summed
from twin.model.assets.part import Group, Kind, Part
from twin.model.assets.unit_rules import Operation, add_relaxed_units, add_ruled_units
from twin.model.chemistry import chemicals_of, has_memory, power_points
from twin.model.timeline import Timeline

LONG_STAY_HOURS = 8
"""A longer stay reaches so far into the next day that a day cannot be scheduled or valued on its own."""


@dataclass(frozen=True, eq=False)
class PlantPart(Part):
    """`together` is the whole group, if one block holds it. `banks` has one unit of each bank, or a whole pool."""

    together: Operation | None = None
    banks: Sequence[Operation] = ()


class Plants(Kind):
    def add(self, block: Block, group: Group) -> Part:
        spec, name, timeline = group.spec, group.name, group.timeline
        if group.banks:
            return add_banks(block, group)
        if group.units == "whole" or (group.units == "fractions" and has_memory(spec.plants[name])):
            operation = add_ruled_units(block, spec, name, group.in_service, timeline, whole=group.units == "whole")
        else:  # Without memory, fractions of a unit can keep every rule by sharing the hour.
            operation = add_relaxed_units(block, spec, name, group.in_service, timeline.each)
        return _as_part(operation, together=operation)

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


def is_pooled(plant: Plant) -> bool:
    """Whether a count of units in each mode says all: they have no memory, and share a rate at no loss."""
    return not has_memory(plant) and all(mode.power_curve is None for mode in plant.modes.values())


def add_banks(block: Block, group: Group) -> PlantPart:
    """Whole units in the first periods, and fractions of the group in the later ones.

    One unit stands for each bank. The later periods keep the rules that outlast a few hours, and relax the others.
    """
    spec, name, timeline, first = group.spec, group.name, group.timeline, group.whole_periods
    plant, later = spec.plants[name], range(group.whole_periods, len(group.timeline))
    near = Timeline(timeline.periods.take(slice(first)), timeline.previous[:first], timeline.hours[:first], True)
    keeps_rules = bool(later) and (plant.has_start_cost or plant.longest_stay > timeline.hours[first])
    if keeps_rules and group.banks == (1,):
        alone = add_ruled_units(block, spec, name, 1, timeline)
        for series in (*alone.units_in_mode.values(), *alone.units_on_piece.values()):
            for t in later:
                series[t].domain = pyo.Reals
        return _as_part(alone, banks=[alone])

    block.bank = pyo.Block(range(len(group.banks)))
    counts, sizes = (group.banks, [1]) if is_pooled(plant) else ([1] * len(group.banks), group.banks)
    banks = [add_ruled_units(block.bank[b], spec, name, count, near) for b, count in enumerate(counts)]
    total = _total(banks, sizes)
    if not later:
        return _as_part(total, banks=banks)
    block.later = pyo.Block()
    if keeps_rules:
        together = add_ruled_units(block.later, spec, name, group.in_service, timeline, whole=False)
        add_same_start(block, together, total, near)
        return _as_part(_joined(total, together, first, skip=first), together=together, banks=banks)
    relaxed = add_relaxed_units(block.later, spec, name, group.in_service, later)
    return _as_part(_joined(total, relaxed, first, skip=0), banks=banks)


def add_same_start(block: Block, together: Operation, banks: Operation, near: Timeline) -> None:
    """Make the group do what its banks do in their periods, so that it carries their stays and rates on."""
    pairs = [(together.units_in_mode[m], banks.units_in_mode[m]) for m in list(banks.units_in_mode)[1:]]
    pairs += [(together.tons_per_hour[m], banks.tons_per_hour[m]) for m in banks.tons_per_hour]
    block.same_start = hourly_rule(range(len(pairs)), near.each, rule=lambda k, t: pairs[k][0][t] == pairs[k][1][t])


def _total(banks: Sequence[Operation], sizes: Sequence[int]) -> Operation:
    def total(each: Sequence[Series]) -> Series:
        return summed(scaled(size, series) for size, series in zip(sizes, each, strict=True))

    return Operation(
        {mode: total([bank.units_in_mode[mode] for bank in banks]) for mode in banks[0].units_in_mode},
        {mode: total([bank.tons_per_hour[mode] for bank in banks]) for mode in banks[0].tons_per_hour},
        total([bank.power_mw for bank in banks]),
        total([bank.costs for bank in banks]),
    )


def _joined(near: Operation, later: Operation, first: int, skip: int) -> Operation:
    """`near` in its `first` periods, and then `later` from its period `skip` on."""
    rest = len(next(iter(later.tons_per_hour.values()))) - skip

    def join(a: Series, b: Series) -> Series:
        return [*(a or [0.0] * first), *(b[skip:] or [0.0] * rest)] if a or b else ()

    rates = {mode: join(tons, later.tons_per_hour[mode]) for mode, tons in near.tons_per_hour.items()}
    return replace(
        near, tons_per_hour=rates, power_mw=join(near.power_mw, later.power_mw), costs=join(near.costs, later.costs)
    )


def _as_part(total: Operation, together: Operation | None = None, banks: Sequence[Operation] = ()) -> PlantPart:
    return PlantPart(total.power_mw, (), total.tons_per_hour, total.costs, None, together, banks)
