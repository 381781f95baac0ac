"""What a planning method returns."""

import math
import time
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from twin.case.case import Case
from twin.case.design import Design
from twin.case.design_file import without_ties

LOOSE_BOUND = "The upper bound and the gap are approximate: the bound holds, but more time may lower it."


@dataclass(frozen=True, eq=False)
class OperatedDesign:
    """A design run through the representative days with whole modes. `bound` is the most that any schedule earns.

    `facts` are further keys of the plan's summary. A plan on hours has the money and tons of its real years here.
    Where those are in fractions of units, whole ones earn `whole_units_loss` less. An LP that may export beside an
    exempt import earns `simultaneous_trade_gain` more.
    """

    design: Design
    breakdown: dict[str, float]
    bound: float
    relaxed_profit: float
    tables: dict[str, pd.DataFrame]
    facts: dict[str, Any]
    whole_units_loss: float = 0.0
    simultaneous_trade_gain: float = 0.0

    @property
    def profit(self) -> float:
        return sum(self.breakdown.values())

    @property
    def in_whole_units(self) -> float:
        return self.profit - self.whole_units_loss


@dataclass
class Steps:
    """The record of a method's steps, as it is stored in a plan's summary."""

    entries: list[dict[str, Any]] = field(default_factory=list)
    _since: float = field(default_factory=time.perf_counter)

    def add(
        self, name: str, case: Case, design: Design | None, profit: float | None, valued_on: str | None, **more: Any
    ) -> None:
        """Close a step. Clusters in its design get their coordinates from `case`."""
        now, design_entry = time.perf_counter(), None
        if design is not None:
            design = without_ties(design, case)
            places = dict.fromkeys([*design.sites, *(bus for route in design.circuits for bus in route)])
            design_entry = {
                "units": [{"site": site, "asset": asset, "count": n} for (site, asset), n in design.units.items()],
                "lines": [{"from": a, "to": b, "circuits": n} for (a, b), n in design.circuits.items()],
                "places": {p: [case.locations[p].latitude, case.locations[p].longitude] for p in places},
            }
        entry = {"step": name, "seconds": now - self._since, "profit": profit, "valued_on": valued_on}
        self.entries.append({**entry, "design": design_entry, **more})
        self._since = now


@dataclass(frozen=True, eq=False)
class Finding:
    """`status` is "optimal" (proven), "done" (the method ran to its end) or "time limit".

    `nothing_new` is what stands already, valued as the design is, if the method has done that.
    `approximate` has a note on each figure that the time limit left rough. `best_relaxed` is the most that a design
    was found to earn with modes relaxed, if the method does not search on in whole units by itself.
    """

    operated: OperatedDesign
    upper_bound: float
    status: str
    steps: Steps
    nothing_new: OperatedDesign | None = None
    approximate: tuple[str, ...] = ()
    best_relaxed: float = -math.inf
