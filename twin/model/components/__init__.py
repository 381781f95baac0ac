"""The kinds of asset, by their section of `case.yaml`. docs/contributing.md says how to add one."""

from collections.abc import Mapping

from twin.case.settings.schema import CaseSpec
from twin.model.components.battery import Batteries
from twin.model.components.part import Kind
from twin.model.components.plant.kind import Plants
from twin.model.components.renewable import Renewables
from twin.model.components.tank import Tanks

KINDS: Mapping[str, Kind] = {"plants": Plants(), "generators": Renewables(), "batteries": Batteries(), "tanks": Tanks()}


def kind_of(spec: CaseSpec, asset: str) -> Kind:
    return KINDS[spec.section_of(asset)]
