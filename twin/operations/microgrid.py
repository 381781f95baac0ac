"""A design as it is operated: its fleets, buses, lines and stocks in a fixed order, and which are in service."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Hourly
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History
from twin.case.periods import Periods
from twin.model.components import KINDS, kind_of
from twin.model.components.fleet import Working
from twin.model.components.part import Levels
from twin.model.components.plant.fleet import PlantFleet
from twin.model.scale import Scale
from twin.model.supply.stocks import why_order_matters
from twin.operations.stocks import Stocks


class Failure(NamedTuple):
    """An asset out of service for `hours` so far. `count_out` is of those that its name stands for."""

    kind: str
    name: str
    count_out: int = 1
    hours: int = 0


@dataclass(frozen=True)
class Service:
    """What is in service: the members of each fleet, the circuits on each route, and the grid."""

    working: tuple[Working, ...]
    circuits: Working
    connected: bool


class Microgrid:
    """Arrays of power have a column for each of `buses`, with the coupling point last."""

    def __init__(self, case: Case, design: Design) -> None:
        self.case, self.design, self.scale, spec = case, design, Scale.of(case.spec), case.spec
        present = {**design.units, **case._loads}
        built = [
            (at, name)
            for at in (*case.sites, case.pcc)
            for name in (*spec.assets, *spec.loads)
            if (at, name) in present
        ]
        self.routes = list(design.circuits)
        used = {*(place for place, _ in built), *(bus for route in self.routes for bus in route)}
        self.buses = [*(site for site in case.sites if site in used), case.pcc]
        self.profiles = case._profiles_of(design)
        """The place and name of each column of `factors`. A load's is in kW."""
        self.weather_columns = [f"{name}:{place}" for place, name in self.profiles]
        self.is_load = np.array([name in spec.loads for _, name in self.profiles], bool)
        self.is_generator = np.array([name in spec.generators for _, name in self.profiles], bool)
        self.top_factors = np.where(self.is_load, np.inf, 1.0)
        self.fleets = [
            kind.fleet(case, counts, self.buses, self.profiles)
            for kind in KINDS
            if kind.fleet
            if (counts := {key: present[key] for key in built if kind.has(spec, key[1])}) or kind.fleet.is_always_there
        ]
        plants = self.fleets[0]
        assert isinstance(plants, PlantFleet)
        self.plants, self.stocks = plants, Stocks(case, {key: present[key] for key in built}, plants, self.fleets)
        self.only_plants_follow_prices = not any(fleet.follows_prices for fleet in self.fleets)
        self.order_matters = bool(why_order_matters(spec, design.units))
        self.stores = [key for key in built if kind_of(spec, key[1]).hours_of_power(spec, key[1])]
        """The site and the name of each group that stores power."""
        self.stores_mwh = sum(
            count * kind_of(spec, name).most_mw(spec, name) * kind_of(spec, name).hours_of_power(spec, name)
            for (_, name), count in design.units.items()
        )

    @cached_property
    def assets(self) -> dict[str, dict[str, int]]:
        """The names by which outages refer to assets, by kind, and how many each name stands for."""
        failing: dict[str, dict[str, int]] = {}
        for fleet in self.fleets:
            if fleet.outage_kind:
                failing.setdefault(fleet.outage_kind, {}).update(fleet.members)
        return {
            **failing,
            "line": {"/".join(route): self.design.circuits[route] for route in self.routes},
            "grid": {self.case.pcc: 1},
        }

    @cached_property
    def rooms(self) -> Levels:
        """The most that each stock and each store holds."""
        stores = {holder: room for fleet in self.fleets for holder, room in fleet.rooms().items()}
        return {**self.stocks.as_levels(self.stocks.room_tons.tolist()), **stores}

    def service(self, failures: Iterable[Failure] = ()) -> Service:
        out = Counter[tuple[str | None, str]]()
        for kind, name, count, _ in failures:
            out[kind, name] += count
        groups = [(fleet.outage_kind, fleet.members) for fleet in self.fleets]
        groups += [(kind, self.assets[kind]) for kind in ("line", "grid")]
        *working, circuits, (grid,) = (
            tuple(max(0, count - out[kind, name]) for name, count in members.items()) for kind, members in groups
        )
        return Service(tuple(working), circuits, bool(grid) and not self.case.spec.grid.is_off_grid)

    @cached_property
    def _all_working(self) -> tuple[Working, ...]:
        return self.service().working

    def available_mw(self, factors: Floats, working: Sequence[Working | Floats] | None = None) -> Floats:
        """What the fleets could generate at these capacity factors, with all in service or those `working`."""
        each = zip(self.fleets, working or self._all_working, strict=True)
        return np.asarray(sum(fleet.available_mw(factors, counts) for fleet, counts in each))

    def firm_mw(self, working: Sequence[Working | Floats] | None = None) -> Floats | float:
        """What they could generate in any weather."""
        return sum(fleet.firm_mw(n) for fleet, n in zip(self.fleets, working or self._all_working, strict=True))

    def needed_mw(self, factors: Floats) -> Floats:
        """What the other loads draw unless they are shed."""
        return np.zeros((*factors.shape[:-1], len(self.buses))) + sum(fleet.needed_mw(factors) for fleet in self.fleets)

    def contracted_mw(self, factors: Floats) -> Floats | float:
        return sum(fleet.contracted_mw(factors) for fleet in self.fleets)

    def spare_mw(self, factors: Floats) -> Floats:
        """What the weather leaves for the plants at all buses together, once the other loads are served."""
        return np.asarray((self.available_mw(factors) - self.needed_mw(factors)).sum(axis=-1))

    def offset_mw(self, setpoints: Hourly, factors: Floats) -> Floats:
        """What clean matching counts beside imports and exports: power from bought fuel, less that of contracts."""
        return self.stocks.bought_fuel_mw(setpoints) - self.contracted_mw(factors)

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(sum(fleet.drawn_mw(setpoints) for fleet in self.fleets))

    def most_mw(self, service: Service) -> tuple[Floats, Floats]:
        """The most that the fleets in service can draw, and the most that they can give whatever the weather."""
        drawn, given = zip(*(f.most_mw(n) for f, n in zip(self.fleets, service.working, strict=True)), strict=True)
        return np.asarray(sum(drawn)), np.asarray(sum(given))

    def factors(self, hours: History | Periods) -> Floats:
        """The design's `profiles`."""
        columns = [hours.capacity_factors[name, site] for site, name in self.profiles]
        return np.array(columns, dtype=float).reshape(len(columns), len(hours.price_per_mwh)).T
