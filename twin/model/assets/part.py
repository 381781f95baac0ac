"""What any asset is to the rest of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Expr, Series
from twin.model.timeline import Timeline

Units = Literal["relaxed", "fractions", "whole"]
"""How plants run: at any rate up to their top one, under all rules in fractions of a unit, or as whole units."""


@dataclass(frozen=True, eq=False)
class Group:
    """The `count` like units of the asset `name` at one site, and how to model them.

    With `banks`, the first `whole_periods` have whole units that move together in banks of these sizes. `working` of
    the units are in service, where that is not all.
    """

    spec: CaseSpec
    site: str
    name: str
    count: Expr
    timeline: Timeline
    units: Units = "relaxed"
    banks: tuple[int, ...] = ()
    whole_periods: int = 0
    working: int | None = None

    @property
    def in_service(self) -> Expr:
        return self.count if self.working is None else self.working


@dataclass(frozen=True, eq=False)
class Store:
    """A store of power. It carries `stored_mwh`, as each period ends, over midnight."""

    charge_mw: Series
    discharge_mw: Series
    stored_mwh: Series


@dataclass(frozen=True, eq=False)
class Part:
    """What a group adds, in each period, to its bus, to its site's stocks and to the accounts.

    `tons_per_hour` is of the base chemical, by mode. `costs` are variable operating costs for each hour.
    """

    load_mw: Series = ()
    available_mw: Series = ()
    tons_per_hour: Mapping[str, Series] = field(default_factory=dict)
    costs: Series = ()
    store: Store | None = None


class Kind:
    """A kind of asset. Each has a module of its own, and other code finds it in `KINDS`."""

    is_tied_to_site = False
    """Whether a unit does better at one site than at another, lines and freight aside."""

    def add(self, block: Block, group: Group) -> Part:
        """Add the group's variables and rules to `block`."""
        return Part()

    def room_tons(self, spec: CaseSpec, name: str) -> Mapping[str, float | None]:
        """One unit's storage for each chemical that it holds. None is unlimited."""
        return {}

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        """Why such an asset cannot be valued on hours in any order, if it cannot."""
        return None

    def has_variable_costs(self, spec: CaseSpec, name: str) -> bool:
        """Whether the case gives it a key of the `variable_operating` account."""
        return False

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        """The most power that one unit can draw or give."""
        return 0.0
