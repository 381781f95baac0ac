"""A set of investments."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Route = tuple[str, str]


@dataclass(frozen=True)
class Design:
    """`units` counts plants and generators by (site, asset); `circuits` counts circuits by (from, to).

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

    def total(self, asset: str) -> int:
        """The number of units of one plant or generator type."""
        return sum(count for (_, name), count in self.units.items() if name == asset)
