"""Banks: like units that are scheduled as one, so that the daily MILP does not grow with their number.

Every member keeps every rule, since each does the same. Only the steps in which a site can change mode get coarser.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from twin.operations.microgrid import Microgrid, Service
from twin.operations.state import UnitState

MOST_BANKS = 12
LEAST_BANKS_OF_A_KIND = 2

Banks = list[list[int]]
"""Each bank's units."""
Shape = tuple[tuple[int, int], ...]
"""For each bank, a unit of its kind and its size: all that its model depends on."""


def form_banks(microgrid: Microgrid, units: Sequence[UnitState], service: Service) -> Banks:
    """Single units in a small design. In a large one, a few banks of each kind, split where their states differ."""
    most = len(units) if len(units) <= MOST_BANKS else max(LEAST_BANKS_OF_A_KIND, MOST_BANKS // len(microgrid.plants))
    banks: Banks = []
    first = 0
    for count in microgrid.plants.values():
        for part in np.array_split(np.arange(first, first + count), min(count, most)):
            alike = defaultdict(list)
            for u in part.tolist():
                unit = units[u]
                alike[unit.mode, unit.tons_per_hour, unit.hours_held(microgrid.rules[u]), service.units[u]].append(u)
            banks += sorted(alike.values(), key=len, reverse=True)
        first += count
    return banks


def shape_of(microgrid: Microgrid, banks: Banks) -> Shape:
    kinds = [unit[1:] for unit in microgrid.units]
    return tuple((kinds.index(kinds[bank[0]]), len(bank)) for bank in banks)
