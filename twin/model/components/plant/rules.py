"""Hourly operation of a group of identical plant units (equations 1 to 8 and 12).

Every rule is the sum of the rule for single units, so a group of one is exact.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from twin.case.settings.assets import Plant
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import (
    Block,
    Expr,
    Series,
    cap,
    hourly_rule,
    hourly_variable,
    index_set,
    scaled,
    summed,
)
from twin.model.chemistry import has_memory, has_ramp, power_points, producing_modes
from twin.model.parameters import Name
from twin.model.timeline import Timeline

LONGEST_SUMMED_STAY = 8
"""The longest stay, in hours, that is summed term by term.

A longer one is counted by a running total, so that its rows stay short.
"""
FREE_START = ("free start",)
"""The name of what is 1 while a running site's units may begin in any mode and at any rate."""


@dataclass(frozen=True, eq=False)
class Operation:
    """A group's expressions by period. `tons_per_hour` has the producing modes only, and `costs` are for each hour.

    `units_on_piece` is by mode and piece of a bent power curve. `switching` is by (from, to), then by linked period.
    """

    units_in_mode: Mapping[str, Series]
    tons_per_hour: Mapping[str, Series]
    power_mw: Series
    costs: Series
    units_on_piece: Mapping[tuple[str, int], Series] = field(default_factory=dict)
    switching: Mapping[tuple[str, str], Mapping[int, Expr]] = field(default_factory=dict)

    def starts(self, modes: Collection[str]) -> list[Mapping[int, Expr]]:
        """The switches into these modes from any other."""
        return [units for (origin, mode), units in self.switching.items() if mode in modes and origin not in modes]


@dataclass(frozen=True, eq=False)
class LikeUnits:
    """Like units of a plant, `count[t]` of them in each period, which are to be run in the periods `each`.

    Their opening state has their `name`. Before `each`, they did what `earlier` says, or else their series hold zeros.
    `held` has, by mode, units that a stay keeps there although the timeline does not link them to its start.
    """

    spec: CaseSpec
    plant: str
    count: Series
    timeline: Timeline
    each: range
    name: Name
    earlier: Operation | None = None
    held: Mapping[str, Series] = field(default_factory=dict)

    @property
    def rules(self) -> Plant:
        return self.spec.plants[self.plant]

    @cached_property
    def linked(self) -> list[int]:
        return [t for t in self.timeline.linked if t in self.each]

    def series(self, variable: Any, *key: Any, earlier: Series = ()) -> Series:
        return [*(earlier or [0.0] * self.each.start), *(variable[*key, t] for t in self.each)]

    def before(self, series: Series, what: str, mode: str) -> Series:
        return self.timeline.before(series, None if self.each.start else (what, *self.name, mode), FREE_START)


def add_relaxed_units(block: Block, units: LikeUnits) -> Operation:
    """Share the units between modes in any fractions: only the top rates bind (equations 1, 6 and 12, relaxed).

    sum of units_at[point, t] <= units, over the corners of each mode's power curve
    """
    spec, plant, count = units.spec, units.plant, units.count
    modes = spec.plants[plant].modes
    rests_free = any(not (mode.reaction or mode.base_kw or mode.cost_per_hour) for mode in modes.values())
    corners = []
    for name, mode in modes.items():
        points = list(dict.fromkeys(power_points(spec, plant, name)))
        if rests_free and mode.power_curve is None and not mode.base_kw:
            points = points[-1:] if mode.reaction else []  # Any lower rate is a mix of the top one and rest.
        corners += [(name, rate, power) for rate, power in points]
    block.units_at = hourly_variable("count", range(len(corners)), units.each)
    shares = [units.series(block.units_at, k) for k in range(len(corners))]
    if rests_free and len(corners) == 1:
        cap(block, "all_units", shares[0], count, units.each.start)
    else:
        used = summed(shares)
        block.all_units = hourly_rule(
            units.each, rule=lambda t: used[t] <= count[t] if rests_free else used[t] == count[t]
        )

    def mixed(weights: Sequence[float]) -> Series:
        return summed(scaled(weight, share) for weight, share in zip(weights, shares, strict=True) if weight)

    return Operation(
        {name: mixed([float(m == name) for m, _, _ in corners]) for name in modes},
        {name: mixed([rate * (m == name) for m, rate, _ in corners]) for name in producing_modes(spec, plant)},
        mixed([power for _, _, power in corners]),
        mixed([modes[m].cost_per_hour or 0 for m, _, _ in corners]),
    )


def add_ruled_units(block: Block, units: LikeUnits, most_whole: Expr = None) -> Operation:
    """Run the units under all their rules: as whole units, of which there are `most_whole` at most, or in fractions."""
    rules, timeline, whole = units.rules, units.timeline, most_whole is not None
    in_mode = add_modes(block, units, most_whole)
    rates, power, pieces = add_rates(block, units, in_mode, whole)
    costs = summed(
        scaled(mode.cost_per_hour, in_mode[name]) for name, mode in rules.modes.items() if mode.cost_per_hour
    )
    if not has_memory(rules):
        return Operation(in_mode, rates, power, costs, pieces)
    # A single unit's switches are whole as soon as its modes are, so they need no branching.
    switches = add_switching(block, units, in_mode, whole and most_whole != 1)
    add_minimum_stay(block, units, in_mode, switches)
    add_ramps(block, units, in_mode, rates, switches)
    starts = start_costs(rules, switches, timeline.hours[: units.each.stop].tolist())
    return Operation(in_mode, rates, power, summed([costs, starts]), pieces, switches)


def add_modes(block: Block, units: LikeUnits, most_whole: float | None) -> dict[str, Series]:
    """Put each unit in exactly one mode (equation 1).

    sum of units_in_mode[m, t] over modes m == units
    """
    modes, earlier = list(units.rules.modes), units.earlier.units_in_mode if units.earlier else {}
    block.units_in_mode = hourly_variable(
        "count", modes, units.each, bounds=(0, most_whole), whole=most_whole is not None
    )
    in_mode = {mode: units.series(block.units_in_mode, mode, earlier=earlier.get(mode, ())) for mode in modes}
    block.one_mode = hourly_rule(units.each, rule=lambda t: sum(in_mode[mode][t] for mode in modes) == units.count[t])
    return in_mode


Switches = Mapping[tuple[str, str], Mapping[int, Expr]]


def _entering(switches: Switches, mode: str, t: int) -> Expr:
    return sum(units[t] for (_, to), units in switches.items() if to == mode)


def _leaving(switches: Switches, mode: str, t: int) -> Expr:
    return sum(units[t] for (origin, _), units in switches.items() if origin == mode)


def add_switching(block: Block, units: LikeUnits, in_mode: Mapping[str, Series], whole: bool) -> Switches:
    """Count the units that make each allowed change of mode as period t begins (equation 2).

    units_in_mode[m, t] - units_in_mode[m, t - 1] == entering[m, t] - leaving[m, t]
    """
    plant, earlier = units.rules, units.earlier.switching if units.earlier else {}
    block.switching = hourly_variable("count", index_set(plant.switches, 2), units.linked, whole=whole)
    switches = {
        pair: {**earlier.get(pair, {}), **{t: block.switching[*pair, t] for t in units.linked}}
        for pair in plant.switches
    }
    # The idle mode's balance follows from the others' and equation 1.
    before = {m: units.before(in_mode[m], "units_in_mode", m) for m in plant.modes if m != plant.idle_mode}
    block.switch_balance = hourly_rule(
        list(before),
        units.linked,
        rule=lambda mode, t: (
            in_mode[mode][t] - before[mode][t] == _entering(switches, mode, t) - _leaving(switches, mode, t)
        ),
    )
    return switches


def start_costs(plant: Plant, switches: Switches, hours: Sequence[float]) -> Series:
    """What the units that enter a mode pay, spread over their period's hours."""
    return summed(
        [cost / length * units[t] if t in units else 0.0 for t, length in enumerate(hours)]
        for (previous, mode), units in switches.items()
        if (cost := plant.modes[mode].cost_after(previous))
    )


def add_minimum_stay(block: Block, units: LikeUnits, in_mode: Mapping[str, Series], switches: Switches) -> None:
    """Keep units in a mode for its minimum stay after they enter it (equation 3, summed over the previous mode).

    units_in_mode[m, t] >= held[m, t] + sum of switching[p, m, s] over modes p and the last stay(p, m) hours s

    `held` counts the units whose stay began before the first period.
    """
    plant, timeline, modes = units.rules, units.timeline, list(dict.fromkeys(mode for _, mode in switches))
    stays = {(previous, mode): plant.modes[mode].stay_after(previous) for previous, mode in switches}
    long = [pair for pair, stay in stays.items() if stay > LONGEST_SUMMED_STAY and timeline.is_a_line]
    block.recent = pyo.Block(index_set(long, 2))
    recent = {pair: add_recent_sums(block.recent[pair], switches[pair], timeline.back(stays[pair])) for pair in long}

    def entered(pair: tuple[str, str], t: int) -> Expr:
        if pair in recent:
            return recent[pair][t]
        return sum(switches[pair].get(s, 0) for s in timeline.within(t, stays[pair]))

    held = {mode: timeline.named(("held", *units.name, mode), [0] * units.each.stop) for mode in modes}
    held = {mode: summed([series, units.held.get(mode, ())]) for mode, series in held.items()}
    block.minimum_stay = hourly_rule(
        modes,
        units.linked,
        rule=lambda m, t: in_mode[m][t] >= held[m][t] + sum(entered(pair, t) for pair in switches if pair[1] == m),
        seldom_binds=True,
    )


def add_recent_sums(block: Block, series: Mapping[int, Expr], back: Sequence[int]) -> Series:
    """For each period t, the sum of `series` after back[t] and up to t, from running totals.

    A total starts again after as many periods as the longest sum has. One that ran through the year would tie each
    period to all later ones, which makes every pivot slow.
    """
    each = range(len(back))
    length = max(t - back[t] for t in each)
    block.total = total = hourly_variable("count", each)
    block.running = hourly_rule(each, rule=lambda t: total[t] == (total[t - 1] if t % length else 0) + series[t])

    def between(first: int, last: int) -> Expr:
        """A negative position lies in the round before."""
        if first < 0:
            return between(first + len(each), each[-1]) + between(0, last)
        ends = [*range(first - first % length + length - 1, last, length), last]
        return sum(total[t] for t in ends) - (total[first - 1] if first % length else 0)

    return [between(back[t] + 1, t) for t in each]


def add_rates(
    block: Block, group: LikeUnits, in_mode: Mapping[str, Series], whole: bool
) -> tuple[dict[str, Series], Series, dict[tuple[str, int], Series]]:
    """Keep rates within each mode's limits (equations 6 and 12). Returns them, their power, and the bent curves' units.

    low[k] * units_on[k, t] <= rate_on[k, t] <= high[k] * units_on[k, t], on each straight piece k of the curve

    The units on a piece are a whole number, so the curve is exact whatever its shape and the price's sign.
    """
    spec, plant, earlier = group.spec, group.plant, group.earlier.tons_per_hour if group.earlier else {}
    modes, each = producing_modes(spec, plant), group.each
    ends = {(mode, k): pair for mode in modes for k, pair in enumerate(pairwise(power_points(spec, plant, mode)))}
    bent = [key for key in ends if (key[0], 1) in ends]
    block.tons_per_hour = hourly_variable("tons", modes, each)
    block.units_on_piece = hourly_variable("count", index_set(bent, 2), each, whole=whole)
    block.rate_on_piece = hourly_variable("tons", index_set(bent, 2), each)
    rates = {mode: group.series(block.tons_per_hour, mode, earlier=earlier.get(mode, ())) for mode in modes}
    units = {key: group.series(block.units_on_piece, *key) if key in bent else in_mode[key[0]] for key in ends}
    rate = {key: group.series(block.rate_on_piece, *key) if key in bent else rates[key[0]] for key in ends}

    def all_pieces(parts: Mapping[tuple[str, int], Series], totals: Mapping[str, Series]) -> Expr:
        return hourly_rule(
            list(dict.fromkeys(mode for mode, _ in bent)),
            each,
            rule=lambda mode, t: sum(parts[key][t] for key in bent if key[0] == mode) == totals[mode][t],
        )

    block.all_on_pieces, block.rates_of_pieces = all_pieces(units, in_mode), all_pieces(rate, rates)
    block.lowest_rate = hourly_rule(
        index_set((key for key in ends if ends[key][0][0]), 2),
        each,
        rule=lambda m, k, t: rate[m, k][t] >= ends[m, k][0][0] * units[m, k][t],
    )
    block.highest_rate = hourly_rule(
        index_set(ends, 2), each, rule=lambda m, k, t: rate[m, k][t] <= ends[m, k][1][0] * units[m, k][t]
    )
    idle = {name: mode.base_kw for name, mode in spec.plants[plant].modes.items() if not mode.reaction}
    power = [scaled(kw / 1000, in_mode[name]) for name, kw in idle.items() if kw]
    for key, ((low, low_mw), (high, high_mw)) in ends.items():
        slope = (high_mw - low_mw) / (high - low) if high > low else 0.0
        standing = low_mw - slope * low
        power += [scaled(slope, rate[key])] if slope else []
        power += [scaled(standing, units[key])] if abs(standing) > 1e-9 * abs(high_mw) else []
    return rates, summed(power), {key: units[key] for key in bent}


def add_ramps(
    block: Block, units: LikeUnits, in_mode: Mapping[str, Series], rates: Mapping[str, Series], switches: Switches
) -> None:
    """Limit the change of rate of units that stay in a mode (equations 7 and 8, without their big M).

    rate[t] - rate[t - 1] <= ramp * staying + top * entering - lowest * leaving, and the mirror image

    A unit may enter or leave a mode at any rate. A rise may take the whole step. Power may be gone as a step begins,
    so a fall has the length of the step before. Otherwise a calm just after midnight would seem to leave two hours.
    """
    plant, timeline = units.rules, units.timeline
    hours = {1: timeline.hours.tolist(), -1: timeline.hours[timeline.previous.clip(min=0)].tolist()}
    before = {m: units.before(rates[m], "tons_per_hour", m) for m, mode in plant.modes.items() if has_ramp(mode)}

    def limit(name: str, sign: int, t: int) -> Expr:
        mode = plant.modes[name]
        ramp = (mode.ramp_tons_per_hour or 0) * hours[sign][t]
        low, high = mode.min_tons_per_hour, mode.max_tons_per_hour
        if ramp >= high - low:
            return None
        entering, leaving = _entering(switches, name, t), _leaving(switches, name, t)
        gained, lost = (entering, leaving) if sign > 0 else (leaving, entering)
        change = sign * (rates[name][t] - before[name][t])
        return change <= ramp * (in_mode[name][t] - entering) + high * gained - low * lost

    block.ramps = hourly_rule(list(before), (1, -1), units.linked, rule=limit, seldom_binds=True)
