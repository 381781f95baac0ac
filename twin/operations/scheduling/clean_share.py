"""What keeps a minimum clean share within reach of whole units, although the rest of the year is seen in fractions.

Missing the share by a ton loses the whole premium, so the schedule must not count on clean tons that only a fraction
of a unit could make.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from twin.arrays import Floats
from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block, Expr, Series, hourly_rule, index_set, scaled, summed
from twin.model.assemble import Model
from twin.model.chemistry import lowest_mw, power_points, producing_modes, yields
from twin.model.clean import Claims, Matching, may_be_unmatched
from twin.model.components.plant.commitment import PlantPart
from twin.model.horizon import TODAY, Horizon
from twin.model.parameters import Data, Name, Named
from twin.operations.microgrid import Microgrid
from twin.operations.scheduling.outlook import Outlook
from twin.operations.state import State

SHARE_MARGIN = 0.005
"""The share of the tons still to come that is kept clean beyond a minimum share: about the error in a day's losses."""


def add_whole_unit_floors(built: Model, horizon: Horizon, lacking_mw: Series) -> None:
    """After the near hours, make the site find as much power beyond the weather's as its whole units would need.

    That power is imported, comes from engines, is shed by other loads, or is `lacking_mw`. Where contracts are matched
    by the hour, their output counts as the weather's, and the unmatched power takes the place of the import.
    """
    spec, parts, block = built.case.spec, built.parts.values(), built.pyomo
    other_mw = summed([lacking_mw, *(mw for p in parts for mw in (p.engine_mw, p.needed_mw))])
    other_mw = summed([other_mw, *(scaled(-1, part.drawn_mw) for part in parts if part.needed_mw)])
    claims = [built.claims[name] for name in with_minimum_share(spec, built.claims)]
    by_hour = next((claim for claim in claims if claim.unmatched_mw), None)
    if by_hour:
        less = scaled(-1, summed([built.offset_mw, *(part.contracted_mw for part in parts)]))
        found_mw = summed([other_mw, by_hour.unmatched_mw, by_hour.exempt_mw, less])
    else:
        found_mw = summed([other_mw, built.trade.bought_mw])

    def weather_mw(data: Data) -> Floats:
        return np.add(data.named["spare_mw",], data.named["contracted_mw",] if by_hour else 0).clip(min=0)

    plants = {k: p for k, p in built.parts.items() if isinstance(p, PlantPart) and lowest_mw(spec, k[1]) > 0}
    block.floors = pyo.Block(index_set(plants, 2))
    for key, part in plants.items() if may_be_unmatched(spec) else ():
        _add_floors(block.floors[key], spec, key[1], part, horizon, found_mw, weather_mw)


def _add_floors(
    block: Block,
    spec: CaseSpec,
    plant: str,
    part: PlantPart,
    horizon: Horizon,
    found_mw: Series,
    weather_mw: Callable[[Data], Floats],
) -> None:
    """On 0.8 MW of wind, four fifths of a unit that needs 1 MW make clean tons. A whole one imports a fifth.

    found_mw[t] >= least_load_mw[t] * (1 - (weather_mw[t] + stores_mw) / lowest_mw)

    The least load is the plant's output times its fewest MWh a ton. A unit with stays or start costs cannot stop each
    hour to fill the stores. Over each typical day or scenario, it has the weather of the hours in which it runs, and
    at most one full store for each start:
    sum of found_mw >= sum of (least_load_mw - weather_mw * running) - stores_mwh * starts
    """
    modes, unit_mw = producing_modes(spec, plant), lowest_mw(spec, plant)
    mwh_per_ton = {mode: min(mw / rate for rate, mw in power_points(spec, plant, mode) if rate) for mode in modes}
    least_load_mw = summed(scaled(mwh_per_ton[mode], tons) for mode, tons in part.tons_per_hour.items())

    def share_to_find(data: Data) -> Floats:
        return (1 - np.add(weather_mw(data), data.named["stores_mw",]) / unit_mw).clip(min=0)

    share, later = horizon.parameters.add(len(horizon), share_to_find), range(len(horizon.near), len(horizon))
    block.in_each_period = hourly_rule(later, rule=lambda t: found_mw[t] >= share[t] * least_load_mw[t])
    if part.later is None:
        return
    weather, stores_mwh = horizon.parameters.add(len(horizon), weather_mw), horizon.opening(("stores_mwh",))
    running, hours = summed(part.later.units_in_mode[mode] for mode in modes), horizon.hours.tolist()
    starting = part.later.starts(modes)

    def over(periods: list[int], opening_charges: int) -> Expr:
        from_stores = sum(hours[t] * (least_load_mw[t] - weather[t] * running[t] - found_mw[t]) for t in periods)
        starts = sum(units.get(t, 0) for units in starting for t in periods)
        return from_stores <= stores_mwh * (opening_charges + starts)

    # A scenario may open with full stores, and a typical day is given none.
    rules = {day[0]: over(day, 0) for day in horizon.tail.reshape(-1, horizon.shape.steps_a_day).tolist()}
    rules |= {scenario[0]: over(scenario, 1) for scenario in horizon.scenarios.tolist() if scenario}
    block.over_each_stretch = hourly_rule(list(rules), rule=rules.get)


def with_minimum_share(spec: CaseSpec, claims: Iterable[str]) -> dict[str, float]:
    """The claims that have a minimum share, each with that share."""
    return {name: rules.min_share for name in claims if (rules := spec.chemicals[name].clean) and rules.min_share}


def share_parameters(microgrid: Microgrid, state: State, outlook: Outlook, claims: Claims) -> Named:
    """What the weather leaves for the plants, what the stores can give for a whole hour, and each claim's reserve.

    A site that is ahead of its share can mostly keep it by stopping, so only one that is behind gets a reserve.
    """
    if not (shares := with_minimum_share(microgrid.case.spec, claims)):
        return {}
    stores_mw = microgrid.most_mw(microgrid.service())[1].sum() - np.sum(microgrid.firm_mw())
    named: dict[Name, ArrayLike] = {
        ("spare_mw",): (outlook.available_mw - outlook.needed_mw).sum(axis=1),
        ("contracted_mw",): microgrid.contracted_mw(microgrid.factors(outlook.data.periods)),
        ("stores_mw",): min(stores_mw, microgrid.stores_mwh),
    }
    later_hours = float(outlook.data.periods.weight[TODAY:].sum())
    held = list(zip(microgrid.stocks.keys, state.shared_tons(microgrid).clip(min=0), strict=True))
    for chemical, share in shares.items():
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
