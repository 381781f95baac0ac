"""A plant's units on a rolling horizon: whole in the near hours, and whole in what they commit to after them.

A fraction of a unit has no lowest rate, and starts for a fraction of the cost. So the scenarios share one commitment in
whole units, as in two-stage stochastic unit commitment, and the tail runs whole campaigns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyomo.environ as pyo

from twin.arrays import Floats
from twin.case.settings.assets import Plant
from twin.model.algebra import Block, Expr, Series, hourly_rule, index_set, scaled, summed, variable, weighted
from twin.model.chemistry import has_memory, lowest_mw, producing_modes
from twin.model.components.part import Group, Part
from twin.model.components.plant.rules import LikeUnits, Operation, add_relaxed_units, add_ruled_units
from twin.model.horizon import Horizon
from twin.model.parameters import Data
from twin.model.scale import turnover_per_hour

WHOLE_MONTHS = 3
"""Months whose campaigns are whole. One start can serve two months, and the third shows which two."""


@dataclass(frozen=True, eq=False)
class PlantPart(Part):
    """`together` is the whole group, under all its rules. `banks` has one unit of each bank, or a whole pool.

    `later` is the group after the near hours, if it keeps its rules there. `commitment` and `campaigns` are the whole
    variables of the scenarios and of the tail, in the order of time.
    """

    together: Operation | None = None
    banks: Sequence[Operation] = ()
    later: Operation | None = None
    commitment: Series = ()
    campaigns: Series = ()


def is_pooled(plant: Plant) -> bool:
    """Whether a count of units in each mode says all: they have no memory, and share a rate at no loss."""
    return not has_memory(plant) and all(mode.power_curve is None for mode in plant.modes.values())


def add_banks(block: Block, group: Group, horizon: Horizon, sizes: Sequence[int]) -> PlantPart:
    """One whole unit stands for each bank. Later periods keep the rules that outlast a step, and relax the others."""
    plant, first = group.spec.plants[group.name], len(horizon.near)
    everyone = LikeUnits(group.spec, group.name, group.in_service(), horizon, horizon.near, group.key)
    block.bank, block.later = pyo.Block(range(len(sizes))), pyo.Block()
    if is_pooled(plant):
        banks = [add_ruled_units(block.bank[0], everyone, group.count)]
    else:
        singles = (replace(everyone, count=[1] * first, name=(*group.key, b)) for b in range(len(sizes)))
        banks = [add_ruled_units(block.bank[b], unit, 1) for b, unit in enumerate(singles)]
    near = _total(banks, sizes)
    rest = replace(everyone, each=range(first, len(horizon)), earlier=near)
    keeps_rules = plant.has_start_cost or plant.longest_stay > horizon.hours[first]
    rest = replace(rest, held=held_in_tail(block, plant, horizon)) if keeps_rules else rest
    later = add_ruled_units(block.later, rest) if keeps_rules else add_relaxed_units(block.later, rest)

    def joined(start: Series, end: Series) -> Series:
        return [*(start or [0.0] * first), *(end[first:] or [0.0] * len(rest.each))] if start or end else ()

    rates = {mode: joined(near.tons_per_hour.get(mode, ()), tons) for mode, tons in later.tons_per_hour.items()}
    part = PlantPart(joined(near.power_mw, later.power_mw), (), rates, joined(near.costs, later.costs), banks=banks)
    if not keeps_rules:
        return part
    add_overhang(block, group, horizon, later)
    campaigns, starts = add_campaigns(block, group, horizon, later) if plant.has_start_cost else ([], 0.0)
    add_forced_stops(block, group, horizon, later, rest.held)
    commitment, departures = add_commitment(block, group, horizon, later)
    return replace(part, aside=-starts - departures, later=later, commitment=commitment, campaigns=campaigns)


def held_in_tail(block: Block, plant: Plant, horizon: Horizon) -> dict[str, Series]:
    """For each mode whose stay may outlast the scenarios: the units that it still holds, as each month's mean."""
    stays = [(mode, plant.modes[mode].stay_after(previous)) for previous, mode in plant.switches]
    months = {mode: horizon.months_within(stay) for mode, stay in sorted(stays) if stay > horizon.shape.steps[-1]}
    block.held = variable("count", index_set(((mode, month) for mode in months for month in months[mode]), 2))
    month_of = [month if t >= horizon.tail.min() else None for t, month in enumerate(horizon.periods.month.tolist())]
    return {mode: [block.held[mode, m] if m in months[mode] else 0 for m in month_of] for mode in months}


def add_overhang(block: Block, group: Group, horizon: Horizon, later: Operation) -> None:
    """Carry into the tail the hours by which stays outlast the scenarios.

    held[m, month] == the sum over all stays in m, begun or to come, of the share of the month that each takes

    Otherwise a start would seem to bind a unit for the scenarios only. And a stop on their last day would seem to block
    nothing, so that a unit that can run every second day would always wait for tomorrow.
    """
    plant, block.overhang = group.spec.plants[group.name], pyo.ConstraintList()

    def held_already(mode: str, month: int, data: Data) -> float:
        return float(horizon.share_of_month(month, np.asarray(data.named["held until", *group.key, mode]), data).sum())

    for (mode, month), held in block.held.items():
        units = horizon.parameters.add(1, partial(held_already, mode, month))[0]
        for previous in (previous for previous, to in plant.switches if to == mode):
            ends = horizon.offset[: horizon.tail.min()] + plant.modes[mode].stay_after(previous)
            late = np.flatnonzero(ends > horizon.shape.hours_ahead)
            shares = horizon.parameters.add(len(late), partial(horizon.share_of_month, month, ends[late]))
            entering = later.switching[previous, mode]
            units += weighted(shares, [float(horizon.likelihood[t]) * entering.get(t, 0) for t in late.tolist()])
        block.overhang.add(held == units)


def add_forced_stops(
    block: Block, group: Group, horizon: Horizon, later: Operation, held: Mapping[str, Series]
) -> None:
    """Make the units that a typical day's power cannot carry stop whenever the stores run out.

    running[t] - held[t] <= carried[day] + days_on_stores[day] * starts[day]

    Three quarters of a unit could run for ever on three quarters of its lowest power. A whole one cannot. A unit that
    is `held` cannot stop, and pays for its shortage instead.
    """
    modes, unit_mw = producing_modes(group.spec, group.name), lowest_mw(group.spec, group.name)
    if unit_mw <= 0:
        return
    days = horizon.tail.reshape(-1, horizon.shape.steps_a_day)

    def limits(data: Data) -> Floats:
        units = np.asarray(data.named["supply_mw",])[days].mean(axis=1).clip(max=unit_mw * group.count) / unit_mw
        carried = np.floor(units.round(6))
        days_on_stores = np.asarray(data.named["stores_mwh",]) / (24 * unit_mw * (carried + 1 - units))
        return np.append(carried, days_on_stores.clip(1, 365))

    both = horizon.parameters.add(2 * len(days), limits)
    starting = later.starts(modes)
    rules = {
        day[0]: sum(later.units_in_mode[mode][t] for mode in modes for t in day) / len(day)
        - sum(held[mode][day[0]] for mode in modes if mode in held)
        <= carried + days_on_stores * sum(units[t] for units in starting for t in day)
        for day, carried, days_on_stores in zip(days.tolist(), both, both[len(days) :], strict=False)
    }
    block.forced_stops = hourly_rule(list(rules), rule=rules.get)


def add_commitment(block: Block, group: Group, horizon: Horizon, later: Operation) -> tuple[Series, Expr]:
    """Commit whole units to each step's modes, for all scenarios alike. Returns them, and the penalty on departures.

    departing[s] >= |units_in_mode[m, t] - committed[m, the step of t]|, for each period t of the scenario s

    A stop costs a start, and the output of the longest stay. Fractions hide at most one of the group's stops.
    A lone scenario has nothing to depart from.
    """
    plant, scenarios = group.spec.plants[group.name], horizon.scenarios.tolist()
    modes, steps = [mode for mode in plant.modes if mode != plant.idle_mode], range(len(horizon.shape.steps))
    block.committed = variable("count", steps, modes, bounds=(0, group.count), whole=True)
    block.departing = variable("count", range(len(scenarios)), bounds=(0, None if len(scenarios) > 1 else 0))
    at = {t: (s, step) for s, periods in enumerate(scenarios) for step, t in enumerate(periods)}
    block.departure = hourly_rule(
        modes,
        (1, -1),
        list(at),
        rule=lambda m, sign, t: (
            sign * (later.units_in_mode[m][t] - block.committed[at[t][1], m]) <= block.departing[at[t][0]]
        ),
    )
    stop = max(plant.modes[mode].cost_after(previous) for previous, mode in plant.switches)
    stop += (plant.longest_stay - 1) * turnover_per_hour(group.spec, group.name)
    expected = weighted(horizon.shape.likelihoods, list(block.departing.values()))
    return list(block.committed.values()), group.departure_penalty * stop / group.count * expected


def add_campaigns(block: Block, group: Group, horizon: Horizon, later: Operation) -> tuple[Series, Expr]:
    """Pay for the changes of mode between typical days. Returns the whole variables, and the cost of the starts.

    A month's days may share its hours in any way, but only among the modes that its units are in or go to:
    opening[m] - leaving[m] <= units_in_mode[m, t] <= most[m] <= opening[m] + entering[m]
    """
    plant, months, idle = group.spec.plants[group.name], horizon.months, group.spec.plants[group.name].idle_mode
    block.most = variable("count", months, list(plant.modes), bounds=(0, group.count))
    block.closing = variable("count", months, list(plant.modes))
    block.changes, block.campaign = variable("count", months, index_set(plant.switches, 2)), pyo.ConstraintList()
    in_mode = {mode: units for mode, units in later.units_in_mode.items() if mode != idle}
    opening = {mode: horizon.expected_at_tail(units) for mode, units in in_mode.items()}
    # A unit that is out of service counts as idle.
    opening[idle], in_mode[idle] = (
        group.count - sum(opening.values()),
        [group.count - n for n in summed(in_mode.values())],
    )
    fewest, month_of = {}, {t: month for month in months for t in horizon.tail[month].ravel().tolist()}
    for month in months:
        for mode in plant.modes:
            entering = sum(block.changes[month, a, b] for a, b in plant.switches if b == mode)
            fewest[month, mode] = opening[mode] - sum(
                block.changes[month, a, b] for a, b in plant.switches if a == mode
            )
            block.campaign.add(block.most[month, mode] <= opening[mode] + entering)
            block.campaign.add(block.closing[month, mode] == fewest[month, mode] + entering)
        opening = {mode: block.closing[month, mode] for mode in plant.modes}
    block.at_most = hourly_rule(
        list(in_mode), list(month_of), rule=lambda m, t: in_mode[m][t] <= block.most[month_of[t], m]
    )
    block.at_least = hourly_rule(  # With two modes, it follows from the other rule.
        list(in_mode) * (len(in_mode) > 2), list(month_of), rule=lambda m, t: in_mode[m][t] >= fewest[month_of[t], m]
    )
    whole = [units for (month, _), units in block.most.items() if month < WHOLE_MONTHS]
    for units in whole:
        units.domain = pyo.Integers
    return whole, sum(plant.modes[b].cost_after(a) * units for (_, a, b), units in block.changes.items())


def _total(banks: Sequence[Operation], sizes: Sequence[int]) -> Operation:
    if not banks:
        return Operation({}, {}, (), ())

    def total(each: Sequence[Series]) -> Series:
        return summed(scaled(size, series) for size, series in zip(sizes, each, strict=True))

    return Operation(
        {mode: total([bank.units_in_mode[mode] for bank in banks]) for mode in banks[0].units_in_mode},
        {mode: total([bank.tons_per_hour[mode] for bank in banks]) for mode in banks[0].tons_per_hour},
        total([bank.power_mw for bank in banks]),
        total([bank.costs for bank in banks]),
        switching={
            pair: dict(enumerate(total([list(bank.switching[pair].values()) for bank in banks])))
            for pair in banks[0].switching
        },
    )
