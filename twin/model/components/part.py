"""What any asset is to the rest of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal

from twin.case.periods import Periods
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Expr, Series
from twin.model.timeline import Level, Timeline

if TYPE_CHECKING:
    from twin.model.components.fleet import Fleet

Key = tuple[str, str]
"""A site and an asset."""
Holder = tuple[str, str, str]
"""A store or a stock: its key in a state file, its site and its name."""
Levels = Mapping[Holder, float]
"""The tons of each stock, and the MWh of each store of power."""
STOCKS = "stocks"
Units = Literal["relaxed", "fractions", "whole"]
"""How plants run: at any rate up to their top one, under all rules in fractions of a unit, or as whole units."""


@dataclass(frozen=True, eq=False)
class Group:
    """The `count` like units of the asset `name` at one site, and how to model them.

    On a `Horizon`, the near hours have whole units that move together in `banks` of these sizes. A scenario in which
    they depart from their later commitment pays `departure_penalty` times the cost of a stop.
    """

    spec: CaseSpec
    site: str
    name: str
    count: Expr
    timeline: Timeline
    units: Units = "relaxed"
    banks: tuple[int, ...] | None = None
    departure_penalty: float = 0.0

    @property
    def key(self) -> Key:
        return self.site, self.name

    def in_service(self) -> Series:
        return self.timeline.named(("in service", *self.key), [self.count] * len(self.timeline))


@dataclass(frozen=True, eq=False)
class Store:
    """The flows of a store of power, and its `balance` in each period if the timeline follows it."""

    charge_mw: Series
    discharge_mw: Series
    balance: Series = ()


@dataclass(frozen=True, eq=False)
class Vessel:
    """A part of a site's stock that is held apart: its flows in tons an hour, and its level."""

    chemical: str
    filled: Series
    emptied: Series
    level: Level


@dataclass(frozen=True, eq=False)
class Part:
    """What a group adds, in each period, to its bus, to its site's stocks and to the accounts."""

    load_mw: Series = ()
    """What plants draw."""
    available_mw: Series = ()
    """What the weather gives, of which any part may be curtailed."""
    tons_per_hour: Mapping[str, Series] = field(default_factory=dict)
    """The rate of the base chemical, by mode."""
    costs: Series = ()
    """Variable operating costs, for each hour."""
    store: Store | None = None
    aside: Expr = 0.0
    """Added to the objective, but in no period's accounts."""
    levels: Mapping[Holder, Level] = field(default_factory=dict)
    """The levels of the stores that the timeline follows."""
    drawn_mw: Series = ()
    """What anything but a plant or a store draws. A load `needed_mw`, and the difference is shed."""
    needed_mw: Series = ()
    offered_mw: Series = ()
    """The part of `available_mw` that is not curtailed, where a MWh has a cost or carbon of its own."""
    engine_mw: Series = ()
    """What it generates from a fuel."""
    contracted_mw: Series = ()
    """The output of a generator elsewhere, and what it adds to the bill in each hour is `settled`."""
    settled: Series = ()
    vessel: Vessel | None = None

    @property
    def given_mw(self) -> Series:
        """What it gives to its bus whatever the weather."""
        return self.store.discharge_mw if self.store else self.engine_mw


class Kind:
    """A kind of asset. Each has a module of its own, and other code finds it in `KINDS`."""

    section: ClassVar[str]
    """The section of `case.yaml` that defines such assets."""
    fleet: "type[Fleet] | None" = None
    """How a running site operates it, unless it only stands there."""
    is_tied_to_site = False
    """Whether a unit does better at one site than at another, lines and freight aside."""
    holds_apart = False
    """Whether its storage has a level of its own, as a `Vessel`."""

    def has(self, spec: CaseSpec, name: str) -> bool:
        """Whether an asset or load is of this kind."""
        return name in getattr(spec, self.section)

    def add(self, block: Block, group: Group) -> Part:
        """Add the group's variables and rules to `block`."""
        return Part()

    def room_tons(self, spec: CaseSpec, name: str) -> Mapping[str, float | None]:
        """One unit's storage for each chemical that it holds. None is unlimited."""
        return {}

    def hours_of_power(self, spec: CaseSpec, name: str) -> float:
        """For how long a full unit could give its most power."""
        return 0.0

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        """Why such an asset cannot be valued on hours in any order, if it cannot."""
        return None

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        """Whether the case gives it a key of the `variable_operating` account."""
        return False

    def yearly_outlay(self, spec: CaseSpec, key: Key, periods: Periods) -> float:
        """What a unit commits its owner to pay in a year, beside its capital and fixed costs."""
        return 0.0

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        """The most power that one unit can draw or give."""
        return 0.0
