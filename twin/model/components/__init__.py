"""The kinds of asset and load. docs/contributing.md says how to add one."""

from collections.abc import Mapping

from twin.case.settings.schema import CaseSpec
from twin.model.components.battery import Batteries
from twin.model.components.contract import Contracts
from twin.model.components.engine import Engines
from twin.model.components.load import Loads
from twin.model.components.part import STOCKS, Kind
from twin.model.components.plant.kind import Plants
from twin.model.components.renewable import Renewables
from twin.model.components.tank import Tanks, Vessels

KINDS = (Plants(), Renewables(), Engines(), Batteries(), Tanks(), Vessels(), Contracts(), Loads())
FLEETS = tuple(kind.fleet for kind in KINDS if kind.fleet)
LEVEL_UNITS: Mapping[str, str] = {STOCKS: "t"} | {one.level_key: one.level_unit for one in FLEETS if one.level_key}
"""The keys under which a state file gives levels, and their units."""


def kind_of(spec: CaseSpec, name: str) -> Kind:
    return next(kind for kind in KINDS if kind.has(spec, name))
