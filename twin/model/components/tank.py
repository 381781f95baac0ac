"""Tanks: room for one chemical, beside that of the site's plants."""

from collections.abc import Mapping

from twin.case.settings.schema import CaseSpec
from twin.model.components.part import Kind


class Tanks(Kind):
    def room_tons(self, spec: CaseSpec, name: str) -> Mapping[str, float | None]:
        return {spec.tanks[name].chemical: spec.tanks[name].tons}

    def why_order_matters(self, spec: CaseSpec, name: str) -> str | None:
        return "a tank"
