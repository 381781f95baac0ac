"""What a design holds, in the measures that a reader thinks in."""

from __future__ import annotations

import twin
from dashboards._words import TIMES, counted, energy, listed, power, significant, tons


def built(case: twin.Case, design: twin.Design) -> dict[str, int]:
    """The units of each asset in the design, plants first."""
    return {name: count for name in case.spec.assets if (count := design.total(name))}


def added(case: twin.Case, design: twin.Design) -> dict[str, int]:
    """The units of each asset that are not yet installed."""
    return {name: new for name, count in built(case, design).items() if (new := count - case.existing.total(name))}


def contracts_among(case: twin.Case, counts: dict[str, int]) -> dict[str, int]:
    return {name: count for name, count in counts.items() if name in case.spec.contracts}


def equipment_among(case: twin.Case, counts: dict[str, int]) -> dict[str, int]:
    """The counts without the contracts, for which nothing is built."""
    return {name: count for name, count in counts.items() if name not in case.spec.contracts}


def sites_built_on(case: twin.Case, design: twin.Design) -> list[str]:
    """The sites with equipment. `Design.sites` also lists the place at which contracts are counted."""
    return list(dict.fromkeys(site for site, name in design.units if name not in case.spec.contracts))


def top_rate(case: twin.Case, plant: str) -> float:
    return max(mode.max_tons_per_hour for mode in case.spec.plants[plant].modes.values())


def capacity(case: twin.Case, name: str, count: int) -> str:
    """The capacity of `count` units together, in words."""
    spec = case.spec
    if name in spec.plants:
        return f"{significant(count * top_rate(case, name))} t/h of {spec.plants[name].base_chemical}"
    if source := spec.generators.get(name) or spec.contracts.get(name):
        return power(count * source.capacity_kw / 1000)
    if battery := spec.batteries.get(name):
        return f"{power(count * battery.power_kw / 1000)} / {energy(count * battery.energy_kwh / 1000)}"
    return f"{tons(count * spec.tanks[name].tons)} of {spec.tanks[name].chemical}"


def times(name: str, count: int) -> str:
    return f"{count:,} {TIMES} {name}"


def in_words(case: twin.Case, counts: dict[str, int]) -> str:
    """`2 kiln units, 3 MW of wind and 4 battery units (4 MW / 8 MWh)`."""

    def said(name: str, count: int) -> str:
        if name in case.spec.generators or name in case.spec.contracts:
            return f"{capacity(case, name, count)} of {name}"
        size = "" if name in case.spec.plants else f" ({capacity(case, name, count)})"
        return counted(count, f"{name} unit") + size

    return listed([said(name, count) for name, count in counts.items()])


def chemicals_of(case: twin.Case, plant: str) -> dict[str, bool]:
    """Each chemical that a plant handles, and whether it makes it."""
    modes = case.spec.plants[plant].modes.values()
    return {name: moles > 0 for mode in modes for name, moles in mode.reaction.items()}


def room_tons(case: twin.Case, design: twin.Design, sites: set[str], chemical: str) -> float | None:
    """The storage for a chemical at these sites together. None is unlimited."""
    spec, room = case.spec, 0.0
    for (site, name), count in design.units.items():
        if site in sites and name in spec.tanks and spec.tanks[name].chemical == chemical:
            room += count * spec.tanks[name].tons
        elif site in sites and name in spec.plants and chemical in chemicals_of(case, name):
            if (unit_room := spec.plants[name].room_for(chemical)) is None:
                return None
            room += count * unit_room
    return room
