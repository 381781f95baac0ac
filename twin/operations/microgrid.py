"""A design as it is operated: its fleets, buses, lines and stocks in a fixed order, and which are in service."""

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
        built = [(site, name) for site in case.sites for name in spec.assets if (site, name) in design.units]
        self.routes = list(design.circuits)
        used = {*design.sites, *(bus for route in self.routes for bus in route)}
        self.buses = [*(site for site in case.sites if site in used), case.pcc]
        self.fleets = [
            kind.fleet(
                case, {key: design.units[key] for key in built if spec.section_of(key[1]) == section}, self.buses
            )
            for section, kind in KINDS.items()
            if kind.fleet
        ]
        plants = self.fleets[0]
        assert isinstance(plants, PlantFleet)
        self.plants, self.stocks = plants, Stocks(case, design, plants)
        self.generators = [key for key in built if key[1] in spec.generators]
        self.weather_columns = [f"{name}:{site}" for site, name in self.generators]
        self.order_matters = bool(why_order_matters(spec, design.units))
        self.stores_mwh = sum(
            count * kind_of(spec, name).most_mw(spec, name) * kind_of(spec, name).hours_of_power(spec, name)
            for (_, name), count in design.units.items()
        )

    @cached_property
    def assets(self) -> dict[str, dict[str, int]]:
        """The names by which outages refer to assets, by kind, and how many each name stands for."""
        return {
            **{fleet.outage_kind: fleet.members for fleet in self.fleets},
            "line": {"/".join(route): self.design.circuits[route] for route in self.routes},
            "grid": {self.case.pcc: 1},
        }

    @cached_property
    def rooms(self) -> Levels:
        """The most that each stock and each store holds."""
        stores = {holder: room for fleet in self.fleets for holder, room in fleet.rooms().items()}
        return {**self.stocks.as_levels(self.stocks.room_tons.tolist()), **stores}

    def service(self, failures: Iterable[Failure] = ()) -> Service:
        left = {kind: dict(counts) for kind, counts in self.assets.items()}
        for kind, name, count, _ in failures:
            left[kind][name] = max(0, left[kind][name] - count)
        *working, circuits, (grid,) = (tuple(counts.values()) for counts in left.values())
        return Service(tuple(working), circuits, bool(grid) and not self.case.spec.grid.is_off_grid)

    @cached_property
    def _all_working(self) -> tuple[Working, ...]:
        return self.service().working

    def available_mw(self, factors: Floats, working: Sequence[Working | Floats] | None = None) -> Floats:
        """What the fleets could generate at these capacity factors, with all in service or those `working`."""
        each = zip(self.fleets, working or self._all_working, strict=True)
        return np.asarray(sum(fleet.available_mw(factors, counts) for fleet, counts in each))

    def drawn_mw(self, setpoints: Hourly) -> Floats:
        return np.asarray(sum(fleet.drawn_mw(setpoints) for fleet in self.fleets))

    def most_mw(self, service: Service) -> tuple[Floats, Floats]:
        """The most that the fleets in service can draw, and the most that they can give whatever the weather."""
        drawn, given = zip(*(f.most_mw(n) for f, n in zip(self.fleets, service.working, strict=True)), strict=True)
        return np.asarray(sum(drawn)), np.asarray(sum(given))

    def factors(self, hours: History | Periods) -> Floats:
        """The capacity factors of this design's generators."""
        columns = [hours.capacity_factors[name, site] for site, name in self.generators]
        return np.array(columns, dtype=float).reshape(len(columns), len(hours.price_per_mwh)).T
