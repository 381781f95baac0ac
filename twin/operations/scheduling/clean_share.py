"""What keeps a minimum clean share within reach of whole units, although the rest of the year is seen in fractions.

Missing the share by a ton loses the whole premium, so the schedule must not count on clean tons that only a fraction
of a unit could make.
"""

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Series, hourly_rule, index_set, scaled, summed
from twin.model.assemble import Model
from twin.model.chemistry import lowest_mw, power_points, producing_modes, yields
from twin.model.clean import Claims, Matching
from twin.model.components.plant.commitment import PlantPart
from twin.model.horizon import TODAY, Horizon
from twin.model.parameters import Data, Name, Named
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.outlook import Outlook
from twin.operations.state import State

SHARE_MARGIN = 0.005
"""The share of the tons still to come that is kept clean beyond a minimum share: about the error in a day's losses."""


def add_least_imports(built: Model, horizon: Horizon, lacking_mw: Series) -> None:
    """After the near hours, make the site import what its whole units would. `lacking_mw` counts as an import."""
    spec, block = built.case.spec, built.pyomo
    plants = {key: part for key, part in built.parts.items() if isinstance(part, PlantPart)}
    if built.trade.bought_mw:
        block.whole_imports = pyo.Block(index_set(plants, 2))
        for key, part in plants.items():
            if lowest_mw(spec, key[1]) > 0:
                imported = summed([built.trade.bought_mw, lacking_mw])
                _add_imports_of(block.whole_imports[key], spec, key[1], part, horizon, imported)


def _add_imports_of(
    block: Block, spec: CaseSpec, plant: str, part: PlantPart, horizon: Horizon, imported: Series
) -> None:
    """On 0.8 MW of wind, four fifths of a unit that needs 1 MW make clean tons. A whole one imports a fifth.

    imported[t] >= producing_mw[t] * (1 - (generation_mw[t] + stores_mw) / lowest_mw)

    A unit with stays or start costs cannot stop each hour to fill the stores. Over each typical day or scenario, it
    has the generation of the hours in which it runs, and at most one full store for each start:
    sum of imported >= sum of (producing_mw - generation_mw * running) - stores_mwh * starts
    """
    modes, unit_mw = producing_modes(spec, plant), lowest_mw(spec, plant)
    best = {mode: min(mw / rate for rate, mw in power_points(spec, plant, mode) if rate) for mode in modes}
    producing_mw = summed(scaled(best[mode], tons) for mode, tons in part.tons_per_hour.items())

    def imported_share(data: Data) -> Floats:
        return (1 - np.add(data.named["generation_mw",], data.named["stores_mw",]) / unit_mw).clip(min=0)

    share, later = horizon.parameters.add(len(horizon), imported_share), range(len(horizon.near), len(horizon))
    block.in_each_period = hourly_rule(later, rule=lambda t: imported[t] >= share[t] * producing_mw[t])
    if part.later is None:
        return
    generation_mw, stores_mwh = horizon.named(("generation_mw",), horizon.each), horizon.opening(("stores_mwh",))
    running, hours = summed(part.later.units_in_mode[mode] for mode in modes), horizon.hours.tolist()
    starting = part.later.starts(modes)
    # A scenario may also begin with full stores.
    stretches = [(day, 0) for day in horizon.tail.reshape(-1, horizon.shape.steps_a_day).tolist()]
    stretches += [(scenario, 1) for scenario in horizon.scenarios.tolist() if scenario]
    rules = {
        periods[0]: sum(hours[t] * (producing_mw[t] - generation_mw[t] * running[t] - imported[t]) for t in periods)
        <= stores_mwh * (full + sum(units.get(t, 0) for units in starting for t in periods))
        for periods, full in stretches
    }
    block.over_each_stretch = hourly_rule(list(rules), rule=rules.get)


def with_minimum_share(spec: CaseSpec, claims: Claims) -> dict[str, float]:
    """The claims that have a minimum share, each with that share."""
    return {name: rules.min_share for name in claims if (rules := spec.chemicals[name].clean) and rules.min_share}


def share_parameters(microgrid: Microgrid, state: State, outlook: Outlook, claims: Claims) -> Named:
    """The most that the site could supply itself, and each claim's reserve.

    A site that is ahead of its share can always keep it by stopping, so only one that is behind needs a reserve.
    """
    firm_mw = np.sum(microgrid.firm_mw())
    named: dict[Name, ArrayLike] = {
        ("generation_mw",): outlook.available_mw.sum(axis=1) + firm_mw,
        ("stores_mw",): microgrid.most_mw(microgrid.service())[1].sum() - firm_mw,
    }
    later_hours = float(outlook.data.periods.weight[TODAY:].sum())
    held = list(zip(microgrid.stocks.keys, state.shared_tons(microgrid).clip(min=0), strict=True))
    for chemical, share in with_minimum_share(microgrid.case.spec, claims).items():
        so_far = state.tally.clean.get(chemical, Matching())
        made = so_far.tons + sum(tons for (_, name), tons in held if name == chemical)
        is_behind = (so_far.unmatched_mwh + max(so_far.open_mwh, 0)) / claims[chemical] > (1 - share) * made
        named["reserve_tons", chemical] = is_behind * tons_of_a_stay(microgrid, chemical, (1 - share) * later_hours)
    return named


def tons_of_a_stay(microgrid: Microgrid, chemical: str, most_hours: float) -> float:
    """What a unit makes at its lowest rate in its longest stay. Whole units cannot steer their tons more finely.

    With `most_hours`, a reserve is never more than the rest of the year could make up.
    """
    spec, tons = microgrid.case.spec, [0.0]
    for _, name in microgrid.plants.keys:
        plant = spec.plants[name]
        for mode in producing_modes(spec, name):
            lowest_rate = plant.modes[mode].min_tons_per_hour * yields(spec, name, mode).get(chemical, 0)
            tons.append(lowest_rate * min(plant.longest_stay, most_hours))
    return max(tons)
