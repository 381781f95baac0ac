"""Banks: like units that are scheduled as one, so that the daily MILP does not grow with their number.

Every member keeps every rule, since each does the same. Only the steps in which a site can change mode get coarser.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from twin.model.assets.plant import is_pooled
from twin.operations.microgrid import Microgrid, Service
from twin.operations.state import UnitState

MOST_BANKS = 12
"""Of plants with memory. Each has whole columns of its own in the daily MILP."""
LEAST_BANKS_OF_A_KIND = 2

Banks = list[list[int]]
"""Each bank's units. A plant without memory is one pool of all its units, which may be in different modes."""
Shape = tuple[tuple[int, int], ...]
"""For each bank, the position of its plant in `Microgrid.plants` and its size: all that its model depends on."""


def form_banks(microgrid: Microgrid, units: Sequence[UnitState], service: Service) -> Banks:
    """The units in service: singly in a small design. In a large one, a few banks of each kind, split by state."""
    pooled = [is_pooled(microgrid.case.spec.plants[plant]) for _, plant in microgrid.plants]
    counts = [count for count, is_pool in zip(microgrid.plants.values(), pooled, strict=True) if not is_pool]
    most = MOST_BANKS if sum(counts) <= MOST_BANKS else max(LEAST_BANKS_OF_A_KIND, MOST_BANKS // len(counts))
    banks: Banks = []
    first = 0
    for count, is_pool in zip(microgrid.plants.values(), pooled, strict=True):
        for part in np.array_split(np.arange(first, first + count), 1 if is_pool else min(count, most)):
            alike = defaultdict(list)
            for u in (u for u in part.tolist() if service.units[u]):
                unit = units[u]
                alike[is_pool or (unit.mode, unit.tons_per_hour, unit.hours_held(microgrid.rules[u]))].append(u)
            banks += sorted(alike.values(), key=len, reverse=True)
        first += count
    return banks


def shape_of(microgrid: Microgrid, banks: Banks) -> Shape:
    plants = list(microgrid.plants)
    return tuple((plants.index(microgrid.units[bank[0]][1:]), len(bank)) for bank in banks)
