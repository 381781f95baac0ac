"""Hourly operation of a group of identical plant units (equations 1 to 8 and 12).

Every rule is the sum of the rule for single units, so a group of one is exact. To carry a state into a horizon, put
the past hours in front of it and fix their variables.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, permutations
from typing import Any

import pyomo.environ as pyo

from twin.case.settings.schema import CaseSpec, Plant
from twin.model.chemistry import power_points, producing_modes


@dataclass(frozen=True)
class Operation:
    """A group's expressions, each a list by period. `tons_per_hour` has the producing modes only."""

    units_in_mode: dict[str, list[Any]]
    tons_per_hour: dict[str, list[Any]]
    power_mw: list[Any]


def add_relaxed_units(block: Any, spec: CaseSpec, plant: str, units: Any, periods: int) -> Operation:
    """Share `units` between modes in any fractions: only the top rates bind (equations 1, 6 and 12, relaxed).

    sum of units_at[point, t] <= units, over the corners of each mode's power curve
    """
    corners = []
    for mode in producing_modes(spec, plant):
        points = power_points(spec, plant, mode)
        through_zero = spec.plants[plant].modes[mode].power_curve is None
        corners += [(mode, rate, power) for rate, power in (points[-1:] if through_zero else points)]
    hours = range(periods)
    block.units_at = pyo.Var(range(len(corners)), hours, domain=pyo.NonNegativeReals)
    shares = [[block.units_at[k, t] for k in range(len(corners))] for t in hours]
    block.all_units = pyo.Constraint(hours, rule=lambda _, t: sum(shares[t]) <= units)

    def weighted(weights: Sequence[float]) -> list[Any]:
        return [sum(w * share for w, share in zip(weights, row, strict=True) if w) for row in shares]

    modes = producing_modes(spec, plant)
    return Operation(
        {mode: weighted([float(m == mode) for m, _, _ in corners]) for mode in modes},
        {mode: weighted([rate * (m == mode) for m, rate, _ in corners]) for mode in modes},
        weighted([power for _, _, power in corners]),
    )


def add_whole_units(block: Any, spec: CaseSpec, plant: str, units: Any, follows: Sequence[bool]) -> Operation:
    """Run `units` (a number or a variable) under all their rules. `follows[t]` ties period t to the one before."""
    rules, hours = spec.plants[plant], range(len(follows))
    linked = [t for t in hours if follows[t]]
    add_modes(block, rules, units, hours)
    add_switching(block, rules, linked, single=isinstance(units, int) and units == 1)
    add_minimum_stay(block, rules, linked, follows)
    power = add_rates(block, spec, plant, hours)
    add_ramps(block, rules, linked)
    return Operation(
        {mode: [block.units_in_mode[mode, t] for t in hours] for mode in rules.modes},
        {mode: [block.tons_per_hour[mode, t] for t in hours] for mode in producing_modes(spec, plant)},
        power,
    )


def add_modes(block: Any, plant: Plant, units: Any, hours: range) -> None:
    """Put each unit in exactly one mode (equation 1).

    sum of units_in_mode[m, t] over modes m == units
    """
    most = units if isinstance(units, int) else units.ub
    block.units_in_mode = pyo.Var(list(plant.modes), hours, domain=pyo.Integers, bounds=(0, most))
    block.one_mode = pyo.Constraint(
        hours, rule=lambda b, t: sum(b.units_in_mode[mode, t] for mode in plant.modes) == units
    )


def _entering(block: Any, plant: Plant, mode: str, t: int) -> Any:
    return sum(block.switching[other, mode, t] for other in plant.modes if other != mode)


def _leaving(block: Any, plant: Plant, mode: str, t: int) -> Any:
    return sum(block.switching[mode, other, t] for other in plant.modes if other != mode)


def add_switching(block: Any, plant: Plant, linked: list[int], single: bool) -> None:
    """Count the units that switch from each mode to each other one as hour t begins (equation 2).

    units_in_mode[m, t] - units_in_mode[m, t - 1] == entering[m, t] - leaving[m, t]

    A single unit's switches are whole as soon as its modes are, so they need no branching.
    """
    domain = pyo.NonNegativeReals if single else pyo.NonNegativeIntegers
    block.switching = pyo.Var(list(permutations(plant.modes, 2)), linked, domain=domain)
    block.switch_balance = pyo.Constraint(
        list(plant.modes)[1:],  # The first mode's balance follows from the others and equation 1.
        linked,
        rule=lambda b, mode, t: (
            b.units_in_mode[mode, t] - b.units_in_mode[mode, t - 1]
            == _entering(b, plant, mode, t) - _leaving(b, plant, mode, t)
        ),
    )


def add_minimum_stay(block: Any, plant: Plant, linked: list[int], follows: Sequence[bool]) -> None:
    """Keep units in a mode for its minimum stay after they enter it (equation 3, summed over the previous mode).

    units_in_mode[m, t] >= sum of switching[p, m, s] over modes p and the last stay(p, m) hours s
    """

    def held(b: Any, mode: str, t: int) -> Any:
        arrivals = []
        for previous in (other for other in plant.modes if other != mode):
            for s in range(t, t - plant.modes[mode].stay_after(previous), -1):
                if s < 1 or not follows[s]:
                    break
                arrivals.append(b.switching[previous, mode, s])
        return b.units_in_mode[mode, t] >= sum(arrivals)

    block.minimum_stay = pyo.Constraint(list(plant.modes), linked, rule=held)


def add_rates(block: Any, spec: CaseSpec, plant: str, hours: range) -> list[Any]:
    """Keep rates within each mode's limits, and return the power that they need (equations 6 and 12).

    low[k] * units_on[k, t] <= rate_on[k, t] <= high[k] * units_on[k, t], on each straight piece k of the curve

    The units on a piece are a whole number, so the curve is exact whatever its shape and the price's sign.
    """
    modes = producing_modes(spec, plant)
    pieces = {mode: list(pairwise(power_points(spec, plant, mode))) for mode in modes}
    bent = [(mode, k) for mode in modes if len(pieces[mode]) > 1 for k in range(len(pieces[mode]))]
    block.tons_per_hour = pyo.Var(modes, hours, domain=pyo.NonNegativeReals)
    block.units_on_piece = pyo.Var(bent, hours, domain=pyo.NonNegativeIntegers)
    block.rate_on_piece = pyo.Var(bent, hours, domain=pyo.NonNegativeReals)
    block.rate_limits = pyo.ConstraintList()
    power: list[Any] = [0.0 for _ in hours]
    for mode in modes:
        for t in hours:
            shares = [(block.units_in_mode[mode, t], block.tons_per_hour[mode, t])]
            if len(pieces[mode]) > 1:
                shares = [(block.units_on_piece[m, k, t], block.rate_on_piece[m, k, t]) for m, k in bent if m == mode]
                block.rate_limits.add(sum(units for units, _ in shares) == block.units_in_mode[mode, t])
                block.rate_limits.add(sum(rate for _, rate in shares) == block.tons_per_hour[mode, t])
            for (units, rate), ((low, low_mw), (high, high_mw)) in zip(shares, pieces[mode], strict=True):
                slope = (high_mw - low_mw) / (high - low) if high > low else 0.0
                block.rate_limits.add(rate >= low * units)
                block.rate_limits.add(rate <= high * units)
                power[t] = power[t] + slope * rate + round(low_mw - slope * low, 12) * units
    return power


def add_ramps(block: Any, plant: Plant, linked: list[int]) -> None:
    """Limit the change of rate of units that stay in a mode (equations 7 and 8, without their big M).

    rate[t] - rate[t - 1] <= ramp * staying + top * entering - lowest * leaving, and the mirror image

    A unit may enter or leave a mode at any rate.
    """
    block.ramps = pyo.ConstraintList()
    for name, mode in plant.modes.items():
        ramp, low, high = mode.ramp_tons_per_hour, mode.min_tons_per_hour, mode.max_tons_per_hour
        if ramp is None or ramp >= high - low:
            continue
        for t in linked:
            entering, leaving = _entering(block, plant, name, t), _leaving(block, plant, name, t)
            room = ramp * (block.units_in_mode[name, t] - entering)
            rise = block.tons_per_hour[name, t] - block.tons_per_hour[name, t - 1]
            block.ramps.add(rise <= room + high * entering - low * leaving)
            block.ramps.add(-rise <= room + high * leaving - low * entering)
