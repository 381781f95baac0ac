"""The levels that a cyclic year is to end with, as the day's MILP sees them."""

from collections.abc import Collection

import pyomo.environ as pyo

from twin.model.algebra import Expr, variable, weighted
from twin.model.assemble import Model
from twin.model.components import LEVEL_UNITS
from twin.model.components.part import STOCKS, Levels
from twin.model.horizon import Horizon
from twin.model.parameters import Name, Named
from twin.operations.end_charge import charges_per_unit
from twin.operations.microgrid import Microgrid


def add_end_levels(built: Model, horizon: Horizon) -> Expr:
    """Count what each store lacks at the end of each scenario. Returns the expected charge on it.

    lacking[s] >= the end level - what the store holds at the end of the scenario s
    """
    built.pyomo.end, charge, scenarios = pyo.Block(range(len(built.levels))), 0.0, range(len(horizon.scenarios))
    for block, (holder, level) in zip(built.pyomo.end.values(), built.levels.items(), strict=True):
        block.lacking, block.rule = (
            variable("tons" if LEVEL_UNITS[holder[0]] == "t" else "power", scenarios),
            pyo.ConstraintList(),
        )
        wanted = horizon.opening(("end level", *holder))
        for s, held in enumerate(horizon.at_end(level)):
            block.rule.add(block.lacking[s] >= wanted - held)
        expected = weighted(horizon.shape.likelihoods, list(block.lacking.values()))
        charge += horizon.opening(("end charge", *holder)) * expected
    return charge


def end_parameters(
    microgrid: Microgrid, levels: Levels, import_per_mwh: float, claimed: Collection[str], tie_per_ton: float
) -> Named:
    """A stored ton counts for less than it would net if it were delivered, so that no delivery waits for the end level.

    That leaves out the freight, a premium that is not `claimed`, and the most that the day's ties put on a delivery.
    """
    case, found = microgrid.case, dict[Name, float]()
    for holder, charge in charges_per_unit(microgrid, import_per_mwh, claimed).items():
        if holder[0] == STOCKS:
            _, site, chemical = holder
            km = (case.distance_km(site, consumer) for consumer, name in microgrid.stocks.orders if name == chemical)
            charge -= case.spec.chemicals[chemical].transport_per_ton_km * max(km, default=0) + tie_per_ton
        found["end level", *holder], found["end charge", *holder] = levels.get(holder, 0.0), max(charge, 0.0)
    return found
