"""`--set dotted.key=value`."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np

from twin.case.settings.schema import ASSET_SECTIONS
from twin.errors import InputError
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document, Keys, parse_yaml

Overrides = Sequence[str] | Mapping[str, Any]

_NAMED_SECTIONS = ("chemicals", *ASSET_SECTIONS, "loads", "modes")
_NAMED_VALUES = (
    "suppliers",
    "reaction",
    "handling_kwh_per_ton",
    "min_stay_hours",
    "max_per_site",
    "price_index",
    "start_cost",
    "storage_tons",
)
SET = "--set"


def apply_overrides(document: Document, overrides: Overrides, faults: Faults) -> Document:
    """A copy of `document` with the overrides, in their order. Those that cannot be applied go to `faults`."""
    data, places = copy.deepcopy(document.data), dict(document.places)
    for dotted, value in _pairs(overrides, faults):
        if keys := faults.attempt(_assign, data, dotted, value):
            places = {path: place for path, place in places.items() if path[: len(keys)] != keys} | {keys: SET}
    return Document(document.label, data, places)


def as_written(overrides: Overrides) -> list[str]:
    """Each override as `dotted.key=value`, for a run's summary."""
    if isinstance(overrides, Mapping):
        return [f"{dotted}={_plain(value)}" for dotted, value in overrides.items()]
    return [overrides] if isinstance(overrides, str) else list(overrides)


def _pairs(overrides: Overrides, faults: Faults) -> Iterator[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        yield from ((str(dotted), _plain(value)) for dotted, value in overrides.items())
        return
    for text in [overrides] if isinstance(overrides, str) else overrides:
        dotted, equals, value = text.partition("=")
        if not equals or not dotted.strip():
            faults.append(f"{SET} {quoted(text)}: write it as dotted.key=value, such as interest_rate=0.05.")
        elif parsed := faults.attempt(parse_yaml, value, f"{SET} {dotted}", typed=False):
            yield dotted.strip(), parsed.data


def _plain(value: Any) -> Any:
    """A program's value as a file would have given it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, PurePath | bool | int | float | np.generic) else value


def _assign(data: Any, dotted: str, value: Any) -> Keys:
    """Set one value and return its keys. A name may hold dots, so the longest key that exists is taken."""
    keys: Keys = ()
    parts = dotted.split(".")
    holds = ""
    while True:
        if isinstance(data, list):
            if parts[0] not in map(str, range(len(data))):
                raise InputError(f"{SET} {dotted}: {'.'.join(keys)} is a list. Set all of it, or an item from 0 up.")
            length = 1
        else:
            unknown = len(parts) if holds in _NAMED_VALUES else 1
            length = next((n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in data), unknown)
        name, parts = ".".join(parts[:length]), parts[length:]
        key: Any = int(name) if isinstance(data, list) else name
        keys = (*keys, name)
        if not parts:
            data[key] = value
            return keys
        if holds in _NAMED_SECTIONS and key not in data:
            raise InputError(f"{SET} {dotted}: {holds} has no {quoted(name)}. {suggestion(name, data)}")
        inner = data[key] if isinstance(data, list) else data.get(key)
        if inner is None:
            inner = data[key] = {}
        elif not isinstance(inner, dict | list):
            raise InputError(f"{SET} {dotted}: {'.'.join(keys)} is a single value. Set it as a whole.")
        data, holds = inner, "" if holds in _NAMED_SECTIONS else name
