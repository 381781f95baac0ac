"""The one reader and writer of YAML. It builds nothing but mappings, lists and scalars, and remembers their lines."""

import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from ruamel.yaml import YAML, YAMLError, events

from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import quoted
from twin.inputs.files import decode, read_bytes
from twin.inputs.schema_faults import explain

Keys = tuple[str, ...]
Model = TypeVar("Model", bound=BaseModel)

_NULL = ("", "~", "null", "Null", "NULL")
_TRUTH = {"true": True, "True": True, "TRUE": True, "false": False, "False": False, "FALSE": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9_]{0,30})")
_REAL = re.compile(r"[-+]?(\.[0-9]+|(0|[1-9][0-9]*)(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_adapter = cache(TypeAdapter)


@dataclass(frozen=True)
class Document:
    """A YAML file's `data`, in which every key is text. `places` names the origin of values, by their keys."""

    label: str
    data: Any
    places: dict[Keys, str] = field(default_factory=dict, repr=False)

    def where(self, *keys: object) -> str:
        """`case.yaml, line 12: grid.voltage_kv`, to start a message with. List positions count from 0."""
        path = tuple(str(key) for key in keys)
        known = (self.places[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.places)
        dotted = ".".join(key if key.isprintable() and len(key) <= 80 else quoted(key) for key in path)
        return next(known, self.label) + (f": {dotted}" if path else "")

    def get(self, kind: Any, *keys: str) -> Any:
        """The value at `keys` as the type `kind`, or None if it is missing or wrong, which `validate` reports."""
        data = self.data
        for key in keys:
            data = data.get(key) if isinstance(data, dict) else None
        try:
            return None if data is None else _adapter(kind).validate_python(data)
        except ValidationError:
            return None

    def names(self, *keys: str) -> list[str]:
        """The keys of the mapping at `keys`, if there is one."""
        return list(self.get(dict, *keys) or ())

    def validate(self, model: type[Model]) -> Model:
        """The data as `model`, or an InputError with every fault, its line and a "did you mean"."""
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            faults = explain(error, model, self.data)
            raise InputError(*(f"{self.where(*keys)}: {text}" for keys, text in faults)) from None


def read_yaml(path: Path | str, *, typed: bool = True) -> Document:
    """Read a YAML file. `NO`, `off`, `007` and dates stay text. Without `typed`, so do numbers and booleans."""
    return parse_yaml(decode(read_bytes(Path(path), limits.YAML_BYTES), str(path)), str(path), typed=typed)


def parse_yaml(text: str, label: str, *, typed: bool = True) -> Document:
    """As `read_yaml`, for text that came from the place called `label`."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    builder = _Builder(iter(YAML(typ="safe", pure=True).parse(text)), label, typed)
    try:
        return Document(label, builder.document(), builder.places)
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise InputError(
            f"{label}{line}: not valid YAML ({problem}). Check the brackets and quotes, and indent with spaces."
        ) from None


def write_yaml(data: Any, path: Path, comment: str = "") -> None:
    """Write mappings, lists and scalars in their order, below the lines of `comment`."""
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style = None
    writer.width = 10_000
    writer.representer.sort_base_mapping_type_on_output = False
    writer.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    text.writelines(f"# {line}\n" for line in comment.splitlines())
    writer.dump(data, text)
    path.write_text(text.getvalue(), encoding="utf-8")


class _Builder:
    """Builds data from the parser's events, so that limits apply before anything large exists."""

    def __init__(self, stream: Iterator[Any], label: str, typed: bool) -> None:
        self.stream, self.label, self.typed = stream, label, typed
        self.places: dict[Keys, str] = {}
        self.anchors: dict[str, Any] = {}
        self.aliases = self.values = 0

    def document(self) -> Any:
        next(self.stream)
        if isinstance(next(self.stream), events.StreamEndEvent):
            return None
        data = self.value(next(self.stream), ())
        next(self.stream)
        if not isinstance(event := next(self.stream), events.StreamEndEvent):
            raise InputError(f"{self.line(event)}: a second document starts here. Remove the `---`.")
        return data

    def line(self, event: Any) -> str:
        return f"{self.label}, line {event.start_mark.line + 1}"

    def count(self, event: Any, depth: int) -> None:
        self.values += 1
        if depth > limits.YAML_NESTING:
            raise InputError(f"{self.line(event)}: nested deeper than the limit of {limits.YAML_NESTING}. Flatten it.")
        if self.values > limits.YAML_VALUES or self.aliases > limits.YAML_ALIASES:
            raise InputError(
                f"{self.line(event)}: beyond the limit of {limits.YAML_ALIASES:,} aliases or "
                f"{limits.YAML_VALUES:,} values, counting what aliases repeat. Use fewer."
            )

    def value(self, event: Any, keys: Sequence[str]) -> Any:
        self.count(event, len(keys))
        if isinstance(event, events.AliasEvent):
            self.aliases += 1
            if event.anchor not in self.anchors:
                raise InputError(f"{self.line(event)}: the alias {quoted(event.anchor)} needs a finished anchor above.")
            return self.copy(self.anchors[event.anchor], event, len(keys))
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            raise InputError(f"{self.line(event)}: the tag {quoted(event.tag)} is not allowed. Remove it.")
        if isinstance(event, events.ScalarEvent):
            data = event.value if event.style or event.tag else self.scalar(event.value)
        else:
            data = self.mapping(keys) if isinstance(event, events.MappingStartEvent) else self.sequence(keys)
        if event.anchor:
            self.anchors[event.anchor] = data
        return data

    def copy(self, data: Any, event: Any, depth: int) -> Any:
        self.count(event, depth)
        if isinstance(data, dict):
            return {key: self.copy(item, event, depth + 1) for key, item in data.items()}
        return [self.copy(item, event, depth + 1) for item in data] if isinstance(data, list) else data

    def scalar(self, text: str) -> Any:
        if text in _NULL:
            return None
        if not self.typed:
            return text
        if _INTEGER.fullmatch(text):
            return int(text.replace("_", ""))
        return float(text) if _REAL.fullmatch(text) else _TRUTH.get(text, text)

    def sequence(self, keys: Sequence[str]) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.stream), events.SequenceEndEvent):
            path = (*keys, str(len(items)))
            self.places[path] = self.line(event)
            items.append(self.value(event, path))
        return items

    def mapping(self, keys: Sequence[str]) -> dict[str, Any]:
        written: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.stream), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise InputError(f"{self.line(event)}: a key must be a plain name. Put it in quotes.")
            key = event.value
            if key in written:
                raise InputError(f"{self.line(event)}: the key {quoted(key)} stands twice. Remove or rename one.")
            self.places[(*keys, key)] = self.line(event)
            value = self.value(next(self.stream), (*keys, key))
            if key != "<<" or event.style:
                written[key] = value
                continue
            for source in reversed(value) if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise InputError(f"{self.line(event)}: `<<` merges mappings only. Give it the alias of one.")
                merged |= source
        return merged | written
