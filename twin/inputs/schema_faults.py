"""Pydantic's errors in the words of someone who edits a YAML file."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from twin.inputs.faults import closest, quoted, suggestion

_EXPECTED = {
    "float": "a number, with a decimal point and without a unit or thousands separators",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
    "tuple": "a list, such as [a, b]",
    "list": "a list, such as [a, b]",
}


def explain(error: ValidationError, model: type[BaseModel], data: Any) -> Iterator[tuple[tuple[Any, ...], str]]:
    """The keys of each fault, and what to do about it. A misspelt key is not also reported as missing."""
    found = [(_keys_in(data, item["loc"], item["type"] == "missing"), item) for item in error.errors()]
    # Of a union's branches, the one that came closest is explained first.
    found.sort(key=lambda pair: pair[1]["type"].endswith("_type"))
    meant = {
        (*keys[:-1], closest(str(keys[-1]), _fields_at(model, keys[:-1])))
        for keys, item in found
        if item["type"] == "extra_forbidden" and keys
    }
    parents = {keys[:n] for keys, _ in found for n in range(len(keys))}
    seen = set()
    for keys, item in found:
        kind = item["type"]
        if keys in seen or (kind == "missing" and keys in meant) or (keys in parents and kind != "value_error"):
            continue
        seen.add(keys)
        if kind == "extra_forbidden" and keys:
            yield keys, f"unknown key {quoted(keys[-1])}. {suggestion(keys[-1], _fields_at(model, keys[:-1]))}"
        elif kind == "missing":
            yield keys, "this is missing. Add it."
        elif kind == "value_error":
            yield keys, item["msg"].removeprefix("Value error, ").rstrip(".") + "."
        else:
            yield keys, f"{_shown(item['input'])} will not do. {_advice(kind, item['msg'])}."


def _advice(kind: str, message: str) -> str:
    family, _, problem = kind.partition("_")
    if family == "date":
        return "Give a day, written as 2023-06-30"
    if family in _EXPECTED and problem in ("type", "parsing", "number", "from_float"):
        return f"Give {_EXPECTED[family]}"
    return (
        message.replace("Input should be", "It must be").replace("Tuple", "The list").replace(" after validation", "")
    )


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return "this mapping" if isinstance(value, Mapping) else "this list"
    return "an empty value" if value is None else quoted(value)


def _keys_in(data: Any, location: tuple[Any, ...], missing: bool) -> tuple[Any, ...]:
    """An error's location without the labels that pydantic adds for the branches of a union."""
    keys = []
    for key in location[:-1] if missing else location:
        if (isinstance(data, Mapping) and key in data) or (isinstance(data, list | tuple) and key in range(len(data))):
            keys.append(key)
            data = data[key]
    return (*keys, *location[-1:]) if missing else tuple(keys)


def _fields_at(kind: Any, keys: tuple[Any, ...]) -> list[str]:
    """The keys that are allowed in the section that `keys` lead to."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is None and isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
        return _fields_at(fields.get(keys[0]), keys[1:]) if keys else list(fields)
    if origin is Annotated:
        return _fields_at(arguments[0], keys)
    if origin in (dict, Mapping, list, tuple):
        keys = keys[1:]
    return [name for argument in arguments for name in _fields_at(argument, keys)]
