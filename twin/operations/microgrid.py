"""A design as it is operated: single units, buses and lines in a fixed order, and which of them are in service."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History
from twin.case.periods import Periods
from twin.case.settings.assets import Mode, Plant
from twin.model.chemistry import chemicals_of, power_points, producing_modes, yields
from twin.model.network import available_mw
from twin.model.supply import nearest_supplier

Kind = Literal["unit", "generator", "line", "grid"]
Stock = tuple[str, str]
"""A site and a chemical."""


class Unit(NamedTuple):
    name: str
    site: str
    plant: str


class Failure(NamedTuple):
    """An asset out of service for `hours` so far. `count_out` is of generators or circuits."""

    kind: Kind
    name: str
    count_out: int = 1
    hours: int = 0


@dataclass(frozen=True)
class Service:
    """What is in service: each unit, the count of each group of generators and each route's circuits, and the grid."""

    units: tuple[bool, ...]
    generators: tuple[int, ...]
    circuits: tuple[int, ...]
    connected: bool


class Microgrid:
    """Arrays by hour have a column for each of `units`, `buses` (the coupling point last), `routes` or `generators`.

    A unit's mode is its position in its plant's `modes`. `products` are the (site, plant, mode) that make something,
    and `orders` the (consumer, chemical) that are in demand.
    """

    def __init__(self, case: Case, design: Design) -> None:
        self.case, self.design, spec = case, design, case.spec
        built = [(site, name) for site in case.sites for name in spec.assets if (site, name) in design.units]
        self.plants = {key: design.units[key] for key in built if key[1] in spec.plants}
        self.generators = [key for key in built if key[1] in spec.generators]
        self.units = [
            Unit(f"{site}/{plant}/{number}", site, plant)
            for (site, plant), count in self.plants.items()
            for number in range(1, count + 1)
        ]
        self.routes = list(design.circuits)
        used = {*design.sites, *(bus for route in self.routes for bus in route)}
        self.buses = [*(site for site in case.sites if site in used), case.pcc]
        self.plant_sites = list(dict.fromkeys(site for site, _ in self.plants))
        self.stocks: list[Stock] = list(
            dict.fromkeys((site, name) for site, plant in self.plants for name in chemicals_of(spec, plant))
        )
        self.products = [(*key, mode) for key in self.plants for mode in producing_modes(spec, key[1])]
        self.orders = list(dict.fromkeys(key[:2] for key in case.demand))
        self.rules: list[Plant] = [spec.plants[unit.plant] for unit in self.units]
        self.modes: list[list[str]] = [list(rules.modes) for rules in self.rules]
        self.weather_columns = [f"{name}:{site}" for site, name in self.generators]
        self._curves = {
            (plant, mode): np.array(power_points(spec, plant, mode)).T
            for _, plant in self.plants
            for mode in producing_modes(spec, plant)
        }

    @cached_property
    def assets(self) -> dict[Kind, dict[str, int]]:
        """The names by which outages refer to assets, and how many each name stands for."""
        return {
            "unit": {unit.name: 1 for unit in self.units},
            "generator": {"/".join(key): self.design.units[key] for key in self.generators},
            "line": {"/".join(route): self.design.circuits[route] for route in self.routes},
            "grid": {self.case.pcc: 1},
        }

    def service(self, failures: Iterable[Failure] = ()) -> Service:
        left = {kind: dict(counts) for kind, counts in self.assets.items()}
        for kind, name, count, _ in failures:
            left[kind][name] = max(0, left[kind][name] - count)
        return Service(
            tuple(map(bool, left["unit"].values())),
            tuple(left["generator"].values()),
            tuple(left["line"].values()),
            bool(left["grid"][self.case.pcc]),
        )

    @cached_property
    def longest_stay(self) -> int:
        modes = [(mode, previous) for rules in self.rules for mode in rules.modes.values() for previous in rules.modes]
        return max((mode.stay_after(previous) for mode, previous in modes), default=1)

    @cached_property
    def yields(self) -> list[Floats]:
        """For each unit, the tons added to each of `stocks` by a ton made in each mode."""
        tables = []
        for unit, modes in zip(self.units, self.modes, strict=True):
            tables.append(np.zeros((len(modes), len(self.stocks))))
            for position, mode in enumerate(modes):
                for chemical, tons in yields(self.case.spec, unit.plant, mode).items():
                    tables[-1][position, self.stocks.index((unit.site, chemical))] = tons
        return tables

    @cached_property
    def feedstocks(self) -> list[int]:
        """The positions in `stocks` of inputs that nobody sells: they must be made before they are used."""
        used = {position for table in self.yields for position in np.flatnonzero((table < 0).any(axis=0)).tolist()}
        return [position for position in sorted(used) if nearest_supplier(self.case, *self.stocks[position]) is None]

    def mode(self, unit: int, name: str) -> Mode:
        return self.rules[unit].modes[name]

    def net_tons(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each hour adds to each of `stocks`."""
        net = np.zeros((len(mode), len(self.stocks)))
        for unit, table in enumerate(self.yields):
            net += table[mode[:, unit]] * tons_per_hour[:, [unit]]
        return net

    def power_mw(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each unit draws."""
        power = np.zeros(mode.shape)
        for u, (unit, names) in enumerate(zip(self.units, self.modes, strict=True)):
            for position, name in enumerate(names):
                if (curve := self._curves.get((unit.plant, name))) is not None:
                    power[:, u] += (mode[:, u] == position) * np.interp(tons_per_hour[:, u], curve[0], curve[1])
        return power

    def load_mw(self, power_mw: Floats) -> Floats:
        """Units' power, summed by bus."""
        return power_mw @ self._bus_of_unit

    def full_load_mw(self, service: Service) -> Floats:
        """The most that the units in service at each bus could draw."""
        return self.load_mw(self._top_power_mw(ramps=0) * service.units)

    def held_load_mw(self, service: Service) -> Floats:
        """The most that they could be unable to shed, when a minimum stay holds them and a ramp slows them."""
        return self.load_mw(self._top_power_mw(ramps=1) * service.units * (self.longest_stay > 1))

    def _top_power_mw(self, ramps: int) -> Floats:
        most = dict.fromkeys(self.case.spec.plants, 0.0)
        for (plant, name), (rates, megawatts) in self._curves.items():
            ramp = self.case.spec.plants[plant].modes[name].ramp_tons_per_hour
            rate = rates[-1] - ramps * (rates[-1] if ramp is None else ramp)
            most[plant] = max(most[plant], float(np.interp(rate, rates, megawatts)))
        return np.array([most[unit.plant] for unit in self.units])

    def available_mw(self, factors: Floats, service: Service) -> Floats:
        """What the generators in service at each bus could give at these capacity factors."""
        return (factors * service.generators) @ self._mw_per_generator

    @cached_property
    def _bus_of_unit(self) -> Floats:
        return np.eye(len(self.buses))[[self.buses.index(unit.site) for unit in self.units]]

    @cached_property
    def _mw_per_generator(self) -> Floats:
        matrix = np.zeros((len(self.generators), len(self.buses)))
        for row, (site, name) in enumerate(self.generators):
            one = available_mw(self.case, {(site, name): 1}, {(name, site): np.ones(1)})
            matrix[row, self.buses.index(site)] = one[site][0]
        return matrix

    def factors(self, hours: History | Periods) -> Floats:
        """The capacity factors of this design's generators."""
        columns = [hours.capacity_factors[name, site] for site, name in self.generators]
        return np.array(columns, dtype=float).reshape(len(columns), len(hours.price_per_mwh)).T
