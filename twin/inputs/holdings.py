"""Amounts that a YAML file gives by place and then by name, such as the tons of each chemical at each site."""

from collections.abc import Iterable, Mapping
from typing import Annotated

from pydantic import Field

from twin.inputs import limits
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document, Keys

Pair = tuple[str, str]
Held = Annotated[float, Field(ge=0, le=limits.MAGNITUDE)]
HoursSoFar = Annotated[int, Field(ge=0, le=10**7)]
ByPlace = dict[str, dict[str, Held] | None] | None
ROUNDING = 1e-5
"""The share by which a figure in a file may pass a rate's or a store's limit, since it may have been rounded."""


def by_place(pairs: Iterable[Pair], amounts: Iterable[float]) -> dict[str, dict[str, float]]:
    nested: dict[str, dict[str, float]] = {}
    for (place, name), amount in zip(pairs, amounts, strict=True):
        nested.setdefault(place, {})[name] = float(amount)
    return nested


def read_by_place(
    given: ByPlace, rooms: Mapping[Pair, float], document: Document, keys: Keys, unit: str, faults: Faults
) -> dict[Pair, float]:
    """The amounts that are `given` under `keys`. Each must be among `rooms`, and fit in its room."""
    found = {}
    for place, held in (given or {}).items():
        there = [name for at, name in rooms if at == place]
        for name, amount in (held or {}).items():
            where = document.where(*keys, place, name)
            if not there:
                advice = suggestion(place, dict.fromkeys(at for at, _ in rooms))
                faults.append(f"{document.where(*keys, place)}: {quoted(place)} has no part in this. {advice}")
            elif name not in there:
                faults.append(f"{where}: no {quoted(name)} there. {suggestion(name, there)}")
            elif amount > (room := float(rooms[place, name])) * (1 + ROUNDING):
                faults.append(f"{where}: {amount:g} {unit} do not fit in its room of {room:g}. Give at most that.")
            else:
                found[place, name] = min(amount, room)
    return found
