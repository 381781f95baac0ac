"""A loaded case: its settings, places, demand and hourly history."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from twin.case.design import Design
from twin.case.settings.schema import CaseSpec

EARTH_RADIUS_KM = 6371.0
SAME_SPOT_KM = 1e-3
"""Places nearer than a metre share a bus, and need no line between them."""
ONE_SITE, ONE_PCC = "site", "pcc"
"""The site and the coupling point of a case without `locations`."""

Demand = Mapping[tuple[str, str, int], float]
"""Tons by consumer, chemical and month."""


@dataclass(frozen=True)
class Location:
    role: Literal["site", "pcc", "partner"]
    latitude: float
    longitude: float


def great_circle_km(here: Location, there: Location) -> float:
    lat_a, lat_b = math.radians(here.latitude), math.radians(there.latitude)
    across = math.sin(math.radians(there.longitude - here.longitude) / 2) ** 2
    chord = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * across
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1, max(0, chord))))


@dataclass(frozen=True)
class Origin:
    """Where a case's files were found, and what reading them gave notice of. Both are keyed as `file_keys` is.

    `folders` are searched, in order, for a file that an override names. A `stored` case is a run's own copy.
    """

    folders: tuple[Path, ...] = ()
    labels: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    notices: Mapping[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)
    stored: bool = False


@dataclass(frozen=True, eq=False)
class Case:
    """Everything that a plan is made from.

    Series have a sorted, hourly UTC index. `prices` and `day_ahead_prices` are as in their files, before the price
    index. `capacity_factors` has the *profiles*: a table for each generator, contract and load that follows one, with
    a column for each place where it may be. A load's is in kW. Whole years may be absent, and profiles may lack
    29 February. `notices` tell what was filled in and what looks suspicious. An off-grid case may have no prices.
    `existing` is what stands already.
    """

    spec: CaseSpec
    locations: Mapping[str, Location]
    demand: Demand
    prices: pd.Series = field(repr=False, default_factory=pd.Series)
    capacity_factors: Mapping[str, pd.DataFrame] = field(repr=False, default_factory=dict)
    day_ahead_prices: pd.Series | None = field(repr=False, default=None)
    notices: tuple[str, ...] = ()
    _origin: Origin = field(repr=False, default_factory=Origin)
    existing: Design = field(default_factory=Design)
    _market_series: Mapping[str, pd.Series] = field(repr=False, default_factory=dict)
    """The files among `Market.hourly_keys`, by their last key: by time, or by month, weekday and hour."""
    _forecasts: Mapping[str, pd.DataFrame] = field(repr=False, default_factory=dict)
    """What was forecast of some `capacity_factors`, the day before."""
    _signed: Mapping[tuple[str, str], int] = field(repr=False, default_factory=dict)
    """Contracts that a search has settled, and so leaves out of the designs that it goes on with."""

    @property
    def sites(self) -> tuple[str, ...]:
        return tuple(name for name, place in self.locations.items() if place.role == "site")

    @property
    def pcc(self) -> str:
        """The name of the point of common coupling."""
        return next(name for name, place in self.locations.items() if place.role == "pcc")

    def distance_km(self, a: str, b: str) -> float:
        """The great-circle distance between two locations."""
        return great_circle_km(self.locations[a], self.locations[b])

    @cached_property
    def _bus_of(self) -> Mapping[str, str]:
        """For each site and the coupling point, the first of them at its spot. The coupling point comes first."""
        buses: dict[str, str] = {}
        for name in (self.pcc, *self.sites):
            near = (bus for bus in dict.fromkeys(buses.values()) if self.distance_km(name, bus) < SAME_SPOT_KM)
            buses[name] = next(near, name)
        return buses

    @property
    def _has_network(self) -> bool:
        """Whether any site lies away from the coupling point."""
        return len(set(self._bus_of.values())) > 1

    def _is_line(self, route: tuple[str, str]) -> bool:
        """Whether a route has any length. One that has none costs nothing, loses nothing and has no limit."""
        return self._bus_of[route[0]] != self._bus_of[route[1]]

    def _places_of(self, name: str) -> tuple[str, ...]:
        """Where an asset may be, or a load is. A contract counts at the coupling point, or at a lone site on it."""
        if name in self.spec.loads:
            return (self.spec.loads[name].site or self.sites[0],)
        is_network = self._has_network or len(self.sites) > 1
        return (self.pcc,) if is_network and name in self.spec.contracts else self.sites

    @cached_property
    def _loads(self) -> Mapping[tuple[str, str], int]:
        """The loads by site and name, as a design counts its units."""
        return {(self._places_of(name)[0], name): 1 for name in self.spec.loads}

    def _profiles_of(self, design: Design) -> list[tuple[str, str]]:
        """The place and name of all that follows a profile once `design` is built, in a fixed order."""
        present, names = {*design.units, *self._loads, *self._signed}, self.spec.profile_keys
        return [(place, name) for place in (*self.sites, self.pcc) for name in names if (place, name) in present]

    def _label(self, *keys: str) -> str:
        """What messages call the file that `keys` name in `case.yaml`."""
        return self._origin.labels.get(keys) or self.spec.file_keys[keys]

    def _without_budget(self) -> "Case":
        planning = self.spec.planning.model_copy(update={"max_capital": None})
        return replace(self, spec=self.spec.model_copy(update={"planning": planning}))

    def _without_history(self) -> "Case":
        """A light copy for worker processes and models, which take their hours from elsewhere."""
        by_use = {name: series for name, series in self._market_series.items() if series.index.nlevels > 1}
        return replace(
            self,
            prices=pd.Series(),
            capacity_factors={},
            _forecasts={},
            day_ahead_prices=None,
            notices=(),
            _origin=Origin(),
            _market_series=by_use,
        )
