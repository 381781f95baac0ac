"""The schema of `case.yaml` for editors and for readers, both made from `schema.py`."""

import json
from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel

from twin.case.settings.schema import CaseSpec


def case_schema() -> dict[str, Any]:
    """The JSON Schema of `case.yaml`, with which editors complete and check it."""
    schema = CaseSpec.model_json_schema()
    sections = schema["$defs"]
    for section in (schema, *sections.values()):
        for key in section["properties"].values():
            key.pop("title", None)
            if unit := key.pop("unit", None):
                key["description"] += f" Unit: {unit}."
    sections["Mode"]["type"] = ["object", "null"]  # an idle mode may be its name alone
    curve = sections["Mode"]["properties"]["power_curve"]["anyOf"][0]
    named = dict.fromkeys(("tons_per_hour", "kw"), curve["items"]["prefixItems"][0])
    point = {"type": "object", "properties": named, "required": list(named), "additionalProperties": False}
    curve["items"] = {"anyOf": [curve["items"], point]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "case.yaml"}


def key_table() -> str:
    """Every key with its unit, default and meaning, as a Markdown table."""
    rows = [("Key", "Unit", "Default", "Meaning"), ("---",) * 4, *_rows(CaseSpec, "")]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _rows(section: type[BaseModel], prefix: str) -> Iterator[tuple[str, str, str, str]]:
    for name, field in section.model_fields.items():
        extra = field.json_schema_extra if isinstance(field.json_schema_extra, dict) else {}
        default = field.get_default(call_default_factory=True)
        if field.is_required():
            shown = "required"
        else:
            shown = (
                "none" if default in (None, {}, ()) or isinstance(default, BaseModel) else f"`{json.dumps(default)}`"
            )
        yield f"`{prefix}{name}`", str(extra.get("unit", "")), shown, field.description or ""
        for inner, path in _sections(field.annotation, f"{prefix}{name}."):
            yield from _rows(inner, path)


def _sections(kind: Any, prefix: str) -> Iterator[tuple[type[BaseModel], str]]:
    """The sections within a type, each with the keys that lead to it."""
    if get_origin(kind) is dict:
        yield from _sections(get_args(kind)[1], f"{prefix}NAME.")
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind, prefix
    elif get_origin(kind) is tuple:
        yield from _sections(get_args(kind)[0], f"{prefix}N.")
    else:
        for option in get_args(kind):
            yield from _sections(option, prefix)
