"""Hourly operation of a group of identical plant units (equations 1 to 8 and 12).

Every rule is the sum of the rule for single units, so a group of one is exact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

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
    is_number,
    scaled,
    summed,
)
from twin.model.chemistry import has_memory, has_ramp, power_points, producing_modes
from twin.model.timeline import Timeline

LONGEST_SUMMED_STAY = 8
"""Hours. A longer stay is counted by a running total, so that its rows stay short."""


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


def add_relaxed_units(
    block: Block, spec: CaseSpec, plant: str, units: Expr, periods: range, hourly: bool = True
) -> Operation:
    """Share `units` between modes in any fractions: only the top rates bind (equations 1, 6 and 12, relaxed).

    sum of units_at[point, t] <= units, over the corners of each mode's power curve

    Unless they are `hourly`, the periods are not those of the model's timeline.
    """
    modes = spec.plants[plant].modes
    rests_free = any(not (mode.reaction or mode.base_kw or mode.cost_per_hour) for mode in modes.values())
    corners = []
    for name, mode in modes.items():
        points = list(dict.fromkeys(power_points(spec, plant, name)))
        if rests_free and mode.power_curve is None and not mode.base_kw:
            points = points[-1:] if mode.reaction else []  # Any lower rate is a mix of the top one and rest.
        corners += [(name, rate, power) for rate, power in points]
    block.units_at = hourly_variable("count", range(len(corners)), periods)
    shares = [[block.units_at[k, t] for t in periods] for k in range(len(corners))]
    if rests_free and len(corners) == 1 and not periods.start:
        cap(block, "all_units", shares[0], [units] * len(periods))
    else:
        used = dict(zip(periods, summed(shares), strict=True))
        block.all_units = hourly_rule(periods, rule=lambda t: used[t] <= units if rests_free else used[t] == units)

    block.units_at.is_hourly = block.all_units.is_hourly = hourly

    def mixed(weights: Sequence[float]) -> Series:
        return summed(scaled(weight, share) for weight, share in zip(weights, shares, strict=True) if weight)

    return Operation(
        {name: mixed([float(m == name) for m, _, _ in corners]) for name in modes},
        {name: mixed([rate * (m == name) for m, rate, _ in corners]) for name in producing_modes(spec, plant)},
        mixed([power for _, _, power in corners]),
        mixed([modes[m].cost_per_hour or 0 for m, _, _ in corners]),
    )


def add_ruled_units(
    block: Block, spec: CaseSpec, plant: str, units: Expr, timeline: Timeline, whole: bool = True
) -> Operation:
    """Run `units` (a number or a variable) under all their rules, as `whole` units or in fractions."""
    rules = spec.plants[plant]
    in_mode = add_modes(block, rules, units, timeline, whole)
    rates, power, pieces = add_rates(block, spec, plant, in_mode, timeline, whole)
    costs = summed(
        scaled(mode.cost_per_hour, in_mode[name]) for name, mode in rules.modes.items() if mode.cost_per_hour
    )
    if not has_memory(rules):
        return Operation(in_mode, rates, power, costs, pieces)
    # A single unit's switches are whole as soon as its modes are, so they need no branching.
    switches = add_switching(block, rules, in_mode, timeline, whole and not (is_number(units) and units == 1))
    add_minimum_stay(block, rules, in_mode, switches, timeline)
    add_ramps(block, rules, in_mode, rates, switches, timeline)
    return Operation(in_mode, rates, power, summed([costs, start_costs(rules, switches, timeline)]), pieces, switches)


def add_modes(block: Block, plant: Plant, units: Expr, timeline: Timeline, whole: bool) -> dict[str, Series]:
    """Put each unit in exactly one mode (equation 1).

    sum of units_in_mode[m, t] over modes m == units
    """
    most = (units if is_number(units) else units.ub) if whole else None
    block.units_in_mode = hourly_variable("count", list(plant.modes), timeline.each, bounds=(0, most), whole=whole)
    in_mode: dict[str, Series] = {mode: [block.units_in_mode[mode, t] for t in timeline.each] for mode in plant.modes}
    block.one_mode = hourly_rule(timeline.each, rule=lambda t: sum(own[t] for own in in_mode.values()) == units)
    return in_mode


Switches = Mapping[tuple[str, str], Mapping[int, Expr]]


def _entering(switches: Switches, mode: str, t: int) -> Expr:
    return sum(units[t] for (_, to), units in switches.items() if to == mode)


def _leaving(switches: Switches, mode: str, t: int) -> Expr:
    return sum(units[t] for (origin, _), units in switches.items() if origin == mode)


def add_switching(
    block: Block, plant: Plant, in_mode: Mapping[str, Series], timeline: Timeline, whole: bool
) -> Switches:
    """Count the units that make each allowed change of mode as period t begins (equation 2).

    units_in_mode[m, t] - units_in_mode[m, t - 1] == entering[m, t] - leaving[m, t]
    """
    block.switching = hourly_variable("count", index_set(plant.switches, 2), timeline.linked, whole=whole)
    switches = {pair: {t: block.switching[*pair, t] for t in timeline.linked} for pair in plant.switches}
    block.switch_balance = hourly_rule(
        [mode for mode in plant.modes if mode != plant.idle_mode],  # Its balance follows from these and equation 1.
        timeline.linked,
        rule=lambda mode, t: (
            in_mode[mode][t] - timeline.before(in_mode[mode], t)
            == _entering(switches, mode, t) - _leaving(switches, mode, t)
        ),
    )
    return switches


def start_costs(plant: Plant, switches: Switches, timeline: Timeline) -> Series:
    """What the units that enter a mode pay, spread over their period's hours."""
    hours = timeline.hours.tolist()
    return summed(
        [cost / hours[t] * units[t] if t in units else 0.0 for t in timeline.each]
        for (previous, mode), units in switches.items()
        if (cost := plant.modes[mode].cost_after(previous))
    )


def add_minimum_stay(
    block: Block, plant: Plant, in_mode: Mapping[str, Series], switches: Switches, timeline: Timeline
) -> None:
    """Keep units in a mode for its minimum stay after they enter it (equation 3, summed over the previous mode).

    units_in_mode[m, t] >= sum of switching[p, m, s] over modes p and the last stay(p, m) hours s
    """
    stays = {(previous, mode): plant.modes[mode].stay_after(previous) for previous, mode in switches}
    back = {stay: timeline.back(stay) for stay in set(stays.values())}
    long = [pair for pair, stay in stays.items() if stay > LONGEST_SUMMED_STAY and timeline.in_order]
    block.switched = hourly_variable("count", index_set(long, 2), timeline.each)
    so_far = {pair: [block.switched[*pair, t] for t in timeline.each] for pair in long}
    block.switch_count = hourly_rule(
        block.switched.index_set(),
        rule=lambda a, b, t: so_far[a, b][t] == timeline.before(so_far[a, b], t) + switches[a, b][t],
    )

    def held(pair: tuple[str, str], t: int) -> Expr:
        earlier = back[stays[pair]][t]
        if pair in so_far:
            return so_far[pair][t] - (so_far[pair][earlier] if earlier >= 0 else 0)
        return sum(switches[pair][s] for s in timeline.since(t, earlier))

    block.minimum_stay = hourly_rule(
        list(dict.fromkeys(mode for _, mode in switches)),
        timeline.linked,
        rule=lambda mode, t: in_mode[mode][t] >= sum(held(pair, t) for pair in switches if pair[1] == mode),
        seldom_binds=True,
    )


def add_rates(
    block: Block, spec: CaseSpec, plant: str, in_mode: Mapping[str, Series], timeline: Timeline, whole: bool
) -> tuple[dict[str, Series], Series, dict[tuple[str, int], Series]]:
    """Keep rates within each mode's limits (equations 6 and 12). Returns them, their power, and the bent curves' units.

    low[k] * units_on[k, t] <= rate_on[k, t] <= high[k] * units_on[k, t], on each straight piece k of the curve

    The units on a piece are a whole number, so the curve is exact whatever its shape and the price's sign.
    """
    modes, each = producing_modes(spec, plant), timeline.each
    ends = {(mode, k): pair for mode in modes for k, pair in enumerate(pairwise(power_points(spec, plant, mode)))}
    bent = [key for key in ends if (key[0], 1) in ends]
    block.tons_per_hour = hourly_variable("tons", modes, each)
    block.units_on_piece = hourly_variable("count", index_set(bent, 2), each, whole=whole)
    block.rate_on_piece = hourly_variable("tons", index_set(bent, 2), each)
    rates: dict[str, Series] = {mode: [block.tons_per_hour[mode, t] for t in each] for mode in modes}
    units = {key: [block.units_on_piece[*key, t] for t in each] if key in bent else in_mode[key[0]] for key in ends}
    rate = {key: [block.rate_on_piece[*key, t] for t in each] if key in bent else rates[key[0]] for key in ends}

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
    block: Block,
    plant: Plant,
    in_mode: Mapping[str, Series],
    rates: Mapping[str, Series],
    switches: Switches,
    timeline: Timeline,
) -> None:
    """Limit the change of rate of units that stay in a mode (equations 7 and 8, without their big M).

    rate[t] - rate[t - 1] <= ramp * staying + top * entering - lowest * leaving, and the mirror image

    A unit may enter or leave a mode at any rate.
    """
    hours = timeline.hours.tolist()

    def limit(name: str, sign: int, t: int) -> Expr:
        mode = plant.modes[name]
        ramp, low, high = (mode.ramp_tons_per_hour or 0) * hours[t], mode.min_tons_per_hour, mode.max_tons_per_hour
        if ramp >= high - low:
            return None
        entering, leaving = _entering(switches, name, t), _leaving(switches, name, t)
        gained, lost = (entering, leaving) if sign > 0 else (leaving, entering)
        change = sign * (rates[name][t] - timeline.before(rates[name], t))
        return change <= ramp * (in_mode[name][t] - entering) + high * gained - low * lost

    ramped = [name for name, mode in plant.modes.items() if has_ramp(mode)]
    block.ramps = hourly_rule(ramped, (1, -1), timeline.linked, rule=limit, seldom_binds=True)
