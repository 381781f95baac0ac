"""Wind and solar: power that comes with the weather, and may be curtailed."""

from twin.case.settings.schema import CaseSpec
from twin.model.algebra import Block
from twin.model.assets.part import Group, Kind, Part


class Generators(Kind):
    is_tied_to_site = True

    def add(self, block: Block, group: Group) -> Part:
        """What the group could give (equation 13).

        available_mw[t] == count * capacity * capacity factor[t]
        """
        each = self.most_mw(group.spec, group.name) * group.timeline.periods.capacity_factors[group.name, group.site]
        return Part(available_mw=[mw * group.in_service if mw else 0.0 for mw in each.tolist()])

    def most_mw(self, spec: CaseSpec, name: str) -> float:
        return spec.generators[name].capacity_kw / 1000
