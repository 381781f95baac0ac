"""The levels that a cyclic year opens and ends with, in the shape that summaries and state files give them."""

from collections.abc import Mapping
from typing import Any

from twin.case.design import Design
from twin.case.settings.schema import CaseSpec
from twin.inputs.holdings import by_place
from twin.model.components import LEVEL_UNITS
from twin.model.components.part import STOCKS, Levels
from twin.model.readings import Amounts, part
from twin.model.supply.stocks import made_and_used

ALWAYS_LISTED = (STOCKS, "batteries")


def levels_as_data(levels: Levels) -> dict[str, Any]:
    """By key, site and name."""
    groups = {key: {holder[1:]: held for holder, held in levels.items() if holder[0] == key} for key in LEVEL_UNITS}
    return {key: by_place(group, group.values()) for key, group in groups.items() if group or key in ALWAYS_LISTED}


def levels_from(data: Mapping[str, Any]) -> Levels:
    return {
        (key, site, name): float(held)
        for key, sites in data.items()
        for site, names in sites.items()
        for name, held in names.items()
    }


def opening_summary(spec: CaseSpec, design: Design, amounts: Amounts) -> dict[str, Any]:
    """The key `opening` of a summary, which a cyclic year has. It leaves out what a search considered but not built."""
    made, used = made_and_used(spec, design.units)
    levels = {
        holder: max(held, 0.0) + 0.0
        for holder, held in part(amounts, "opening").items()
        if holder[1:] in (made + used if holder[0] == STOCKS else design.units)
    }
    return {"opening": levels_as_data(levels)} if spec.is_cyclic else {}
