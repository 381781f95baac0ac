"""A set of investments."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Route = tuple[str, str]


@dataclass(frozen=True)
class Design:
    """`units` counts assets by (site, asset); `circuits` counts circuits by (from, to).

    Counts of zero are dropped. A route stands once, in either direction.
    """

    units: Mapping[tuple[str, str], int] = field(default_factory=dict)
    circuits: Mapping[Route, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "units", {key: count for key, count in self.units.items() if count})
        object.__setattr__(self, "circuits", {key: count for key, count in self.circuits.items() if count})

    def __hash__(self) -> int:
        return hash((frozenset(self.units.items()), frozenset(self.circuits.items())))

    @property
    def sites(self) -> tuple[str, ...]:
        """The sites that hold a unit."""
        return tuple(dict.fromkeys(site for site, _ in self.units))

    def _holds(self, other: "Design") -> bool:
        """Whether this design has all that `other` has."""
        return self._joined(other) == self

    def _joined(self, other: "Design") -> "Design":
        """The larger of the two counts of everything. A route keeps the direction that it has here."""
        units, circuits = dict(self.units), dict(self.circuits)
        for key, count in other.units.items():
            units[key] = max(units.get(key, 0), count)
        for (a, b), count in other.circuits.items():
            route = (b, a) if (b, a) in circuits else (a, b)
            circuits[route] = max(circuits.get(route, 0), count)
        return Design(units, circuits)

    def _circuits_on(self, route: Route) -> int:
        """The circuits on a route, in whichever direction it is written."""
        return self.circuits.get(route) or self.circuits.get((route[1], route[0]), 0)

    def _beyond(self, other: "Design") -> "Design":
        """What this design adds to `other`."""
        return Design(
            {key: max(count - other.units.get(key, 0), 0) for key, count in self.units.items()},
            {route: max(count - other._circuits_on(route), 0) for route, count in self.circuits.items()},
        )

    def total(self, asset: str) -> int:
        """The number of units of one type of asset."""
        return sum(count for (_, name), count in self.units.items() if name == asset)
