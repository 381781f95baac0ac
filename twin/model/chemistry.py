"""What a plant unit makes, uses and draws at a given rate. Plain numbers, for models and settlement alike."""

import math

import numpy as np

from twin.case.settings.assets import Mode, Plant
from twin.case.settings.schema import CaseSpec

BURNING = "burning"
"""To the stocks, an engine is a plant with this one mode, whose base chemical is the fuel."""


def top_rates(spec: CaseSpec, asset: str) -> dict[str, float]:
    """One unit's most tons an hour, in each mode in which it makes or uses any."""
    if asset in spec.plants:
        return {name: mode.max_tons_per_hour for name, mode in spec.plants[asset].modes.items() if mode.reaction}
    generator = spec.generators.get(asset)
    return {BURNING: generator.fuel.tons_per_mwh * generator.capacity_kw / 1000} if generator and generator.fuel else {}


def producing_modes(spec: CaseSpec, plant: str) -> list[str]:
    return list(top_rates(spec, plant))


def yields(spec: CaseSpec, plant: str, mode: str) -> dict[str, float]:
    """Tons of each chemical for a ton of the base chemical; negative for inputs (equations 4 and 5)."""
    if plant in spec.generators and (fuel := spec.generators[plant].fuel):
        return {fuel.chemical: -1.0}
    reaction = spec.plants[plant].modes[mode].reaction
    masses = {name: moles * spec.chemicals[name].molar_mass for name, moles in reaction.items() if moles}
    return {name: mass / abs(masses[spec.plants[plant].base_chemical]) for name, mass in masses.items()}


def chemicals_of(spec: CaseSpec, asset: str) -> dict[str, bool]:
    """Each chemical that an asset makes or uses, and whether it is a product."""
    return {name: tons > 0 for mode in top_rates(spec, asset) for name, tons in yields(spec, asset, mode).items()}


def power_points(spec: CaseSpec, plant: str, mode: str) -> list[tuple[float, float]]:
    """One unit's (tons per hour, MW) at its lowest rate, at each bend of its curve, and at its top rate (equation 12).

    Power is the cell's, plus `base_kw`, plus `handling_kwh_per_ton` on each chemical's absolute rate.
    """
    rules, handling = spec.plants[plant].modes[mode], spec.plants[plant].handling_kwh_per_ton
    low, high = rules.min_tons_per_hour, rules.max_tons_per_hour
    extra = sum(handling.get(name, 0) * abs(tons) for name, tons in yields(spec, plant, mode).items())
    if rules.power_curve is None:
        return [(rate, (rate * ((rules.kwh_per_ton or 0) + extra) + rules.base_kw) / 1000) for rate in (low, high)]
    rates, kilowatts = zip(*rules.power_curve, strict=True)
    corners = [low, *(rate for rate in rates if low < rate < high), high]
    return [
        (rate, (float(np.interp(rate, rates, kilowatts)) + rate * extra + rules.base_kw) / 1000) for rate in corners
    ]


def lowest_mw(spec: CaseSpec, plant: str) -> float:
    """The least power on which a unit makes anything."""
    return min(mw for mode in producing_modes(spec, plant) for _, mw in power_points(spec, plant, mode))


def fewest_mwh_per_ton(spec: CaseSpec, plant: str, chemical: str) -> float:
    """The least power in which a plant makes a ton of a chemical, at its best mode and rate. Infinite if it cannot."""
    return min(
        (
            mw / (rate * tons)
            for mode in producing_modes(spec, plant)
            if (tons := yields(spec, plant, mode).get(chemical, 0)) > 0
            for rate, mw in power_points(spec, plant, mode)
            if rate
        ),
        default=math.inf,
    )


def has_memory(plant: Plant) -> bool:
    """Whether what a unit may do in an hour, or what that costs, depends on the hour before."""
    is_ordered = len(plant.switches) < len(plant.modes) * (len(plant.modes) - 1)
    return is_ordered or plant.longest_stay > 1 or plant.has_start_cost or any(map(has_ramp, plant.modes.values()))


def fits_steps(plant: Plant, hours: int) -> bool:
    """Whether the plant's rules allow fractions of units the same mean rates in steps of `hours` as by the hour.

    A stay that is shorter than a step could be a passage between two other modes, which a step would draw out.
    """
    stays = [plant.modes[mode].stay_after(previous) for previous, mode in plant.switches]
    are_whole = all(stay % hours == 0 or (stay < hours and len(plant.modes) == 2) for stay in stays)
    return not has_memory(plant) or (are_whole and not any(map(has_ramp, plant.modes.values())))


def has_ramp(mode: Mode) -> bool:
    ramp = mode.ramp_tons_per_hour
    return ramp is not None and ramp < mode.max_tons_per_hour - mode.min_tons_per_hour
