"""The kinds of asset, by their section of `case.yaml`. docs/contributing.md says how to add one."""

from collections.abc import Mapping

from twin.case.settings.schema import CaseSpec
from twin.model.assets.battery import Batteries
from twin.model.assets.generator import Generators
from twin.model.assets.part import Kind
from twin.model.assets.plant import Plants
from twin.model.assets.tank import Tanks

KINDS: Mapping[str, Kind] = {"plants": Plants(), "generators": Generators(), "batteries": Batteries(), "tanks": Tanks()}


def kind_of(spec: CaseSpec, asset: str) -> Kind:
    return KINDS[spec.section_of(asset)]
