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
from twin.model.assets import kind_of
from twin.model.assets.battery import Cells
from twin.model.chemistry import chemicals_of, power_points, producing_modes, yields
from twin.model.scale import Scale
from twin.model.supply.stocks import Stock, followed_stocks, nearest_supplier, room_tons, why_order_matters

Kind = Literal["unit", "generator", "battery", "line", "grid"]


class Unit(NamedTuple):
    name: str
    site: str
    plant: str


class Failure(NamedTuple):
    """An asset out of service for `hours` so far. `count_out` is of generators, batteries or circuits."""

    kind: Kind
    name: str
    count_out: int = 1
    hours: int = 0


@dataclass(frozen=True)
class Service:
    """What is in service: each unit, the count of each group of generators, circuits and stores, and the grid."""

    units: tuple[bool, ...]
    generators: tuple[int, ...]
    circuits: tuple[int, ...]
    connected: bool
    stores: tuple[int, ...] = ()


class Microgrid:
    """Arrays by hour have a column for each of `units`, `buses` (the coupling point last), `routes` and so on.

    A unit's mode is its position in its plant's `modes`. `products` are the (site, plant, mode) that make something,
    and `orders` the (consumer, chemical) that are in demand, each of which `is_steady` or not. `followed` are the
    positions in `stocks` of those that are followed by the hour, and `outlets` pair a position in `followed` with each
    consumer that it serves.
    """

    def __init__(self, case: Case, design: Design) -> None:
        self.case, self.design, spec = case, design, case.spec
        built = [(site, name) for site in case.sites for name in spec.assets if (site, name) in design.units]
        self.plants = {key: design.units[key] for key in built if key[1] in spec.plants}
        self.generators = [key for key in built if key[1] in spec.generators]
        self.stores = [key for key in built if key[1] in spec.batteries]
        self.cells = [Cells.of(spec, name) for _, name in self.stores]
        self.scale = Scale.of(spec)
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
        self.is_steady = np.array([spec.chemicals[name].delivery == "steady" for _, name in self.orders], bool)
        hourly = followed_stocks(spec, self.plants)
        self.followed = [self.stocks.index(stock) for stock in hourly]
        self.outlets = [
            (f, consumer) for f, stock in enumerate(hourly) for consumer, name in self.orders if name == stock[1]
        ]
        self.order_of_outlet = [self.orders.index((consumer, hourly[f][1])) for f, consumer in self.outlets]
        rooms = (room_tons(spec, design.units, *stock) for stock in self.stocks)
        self.room_tons = np.array([np.inf if room is None else room for room in rooms], float)
        self.looks_days_ahead = bool(why_order_matters(spec, design.units))
        self.rules: list[Plant] = [spec.plants[unit.plant] for unit in self.units]
        self.modes: list[list[str]] = [list(rules.modes) for rules in self.rules]
        self.weather_columns = [f"{name}:{site}" for site, name in self.generators]
        self._curves = {
            (plant, mode): np.array(power_points(spec, plant, mode)).T
            for _, plant in self.plants
            for mode in spec.plants[plant].modes
        }

    @cached_property
    def assets(self) -> dict[Kind, dict[str, int]]:
        """The names by which outages refer to assets, and how many each name stands for."""
        return {
            "unit": {unit.name: 1 for unit in self.units},
            "generator": {"/".join(key): self.design.units[key] for key in self.generators},
            "battery": {"/".join(key): self.design.units[key] for key in self.stores},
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
            bool(left["grid"][self.case.pcc]) and not self.case.spec.grid.is_off_grid,
            tuple(left["battery"].values()),
        )

    @cached_property
    def longest_stay(self) -> int:
        return max((rules.longest_stay for rules in self.rules), default=1)

    @cached_property
    def longest_run(self) -> int:
        """The longest stay in a mode that needs power or feed."""
        modes = [(rules.modes[mode], previous) for rules in self.rules for previous, mode in rules.switches]
        return max((mode.stay_after(previous) for mode, previous in modes if mode.reaction or mode.base_kw), default=1)

    @cached_property
    def may_be_stuck(self) -> bool:
        """Whether a unit's rules could keep it drawing power or feed when there is none."""
        modes = [mode for rules in self.rules for mode in rules.modes.values()]
        return self.longest_run > 1 or any(
            mode.after is not None or (mode.base_kw and not mode.reaction) for mode in modes
        )

    @cached_property
    def store_room_mwh(self) -> Floats:
        return np.array(
            [cells.energy_mwh * self.design.units[key] for key, cells in zip(self.stores, self.cells, strict=True)]
        )

    def store_gain_mwh(self, store_mw: Floats) -> Floats:
        """What each hour adds to each store, for these flows into it."""
        gain = np.zeros(store_mw.shape)
        for s, cells in enumerate(self.cells):
            gain[..., s] = cells.gain_mw(store_mw[..., s].clip(min=0), -store_mw[..., s].clip(max=0))
        return gain

    @cached_property
    def yields(self) -> list[Floats]:
        """For each unit, the tons added to each of `stocks` by a ton made in each mode."""
        of_product = dict(zip(self.products, self.product_yields, strict=True))
        return [
            np.array([of_product.get((unit.site, unit.plant, mode), np.zeros(len(self.stocks))) for mode in modes])
            for unit, modes in zip(self.units, self.modes, strict=True)
        ]

    @cached_property
    def product_yields(self) -> Floats:
        """The tons added to each of `stocks` by a ton of each of `products`."""
        table = np.zeros((len(self.products), len(self.stocks)))
        for row, (site, plant, mode) in enumerate(self.products):
            for chemical, tons in yields(self.case.spec, plant, mode).items():
                table[row, self.stocks.index((site, chemical))] = tons
        return table

    @cached_property
    def feedstocks(self) -> list[int]:
        """The positions in `stocks` of inputs that nobody sells: they must be made before they are used."""
        used = {position for table in self.yields for position in np.flatnonzero((table < 0).any(axis=0)).tolist()}
        return [position for position in sorted(used) if nearest_supplier(self.case, *self.stocks[position]) is None]

    def mode(self, unit: int, name: str) -> Mode:
        return self.rules[unit].modes[name]

    def net_tons(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each hour adds to each of `stocks`."""
        return np.asarray(np.einsum("tu,tus->ts", tons_per_hour, self._all_yields[self._first_mode + mode]))

    def used_tons(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each hour takes from each of `stocks`."""
        return np.asarray(
            np.einsum("tu,tus->ts", tons_per_hour, -self._all_yields[self._first_mode + mode].clip(max=0))
        )

    @cached_property
    def _all_yields(self) -> Floats:
        return np.vstack([*self.yields, np.zeros((0, len(self.stocks)))])

    @cached_property
    def _first_mode(self) -> Ints:
        return np.cumsum([0, *map(len, self.modes)])[:-1]

    def power_mw(self, mode: Ints, tons_per_hour: Floats) -> Floats:
        """What each unit draws."""
        power = np.zeros(mode.shape)
        for u, (unit, names) in enumerate(zip(self.units, self.modes, strict=True)):
            for position, name in enumerate(names):
                if (curve := self._curves[unit.plant, name])[1].any():
                    power[:, u] += (mode[:, u] == position) * np.interp(tons_per_hour[:, u], curve[0], curve[1])
        return power

    def load_mw(self, power_mw: Floats, store_mw: Floats | None = None) -> Floats:
        """Units' power, and any flow into the stores, summed by bus."""
        return power_mw @ self._bus_of_unit + (0 if store_mw is None else store_mw @ self.bus_of_store)

    def hourly_costs(self, mode: Ints, store_mw: Floats) -> Floats:
        """What starts, hours in a mode and wear cost in each of a run of hours that begins with every unit idle."""
        costs = -store_mw.clip(max=0) @ np.array([cells.wear_per_mwh for cells in self.cells])
        for u, (plant, names) in enumerate(zip(self.rules, self.modes, strict=True)):
            table = np.array(
                [
                    [(own.cost_per_hour or 0) + (a != b) * own.cost_after(a) for b, own in plant.modes.items()]
                    for a in names
                ]
            )
            costs = costs + table[np.append(names.index(plant.idle_mode), mode[:-1, u]), mode[:, u]]
        return np.asarray(costs)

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
    def bus_of_store(self) -> Floats:
        return np.eye(len(self.buses))[[self.buses.index(site) for site, _ in self.stores]]

    @cached_property
    def _mw_per_generator(self) -> Floats:
        matrix = np.zeros((len(self.generators), len(self.buses)))
        for row, (site, name) in enumerate(self.generators):
            matrix[row, self.buses.index(site)] = kind_of(self.case.spec, name).most_mw(self.case.spec, name)
        return matrix

    def factors(self, hours: History | Periods) -> Floats:
        """The capacity factors of this design's generators."""
        columns = [hours.capacity_factors[name, site] for site, name in self.generators]
        return np.array(columns, dtype=float).reshape(len(columns), len(hours.price_per_mwh)).T
