"""What the sections of `case.yaml` are made of: the types of their values, and their base classes."""

import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from twin.inputs import limits
from twin.inputs.zones import parse_zone


def check_name(name: str) -> str:
    if not name.strip() or len(name) > 200 or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise ValueError("a name needs 1 to 200 characters, on one line and without control characters")
    return name


def _known_zone(name: str) -> str:
    parse_zone(name)
    return name


def _as_pair(point: Any) -> Any:
    if not isinstance(point, Mapping):
        return point
    if set(point) != {"tons_per_hour", "kw"}:
        raise ValueError("write a point as [tons_per_hour, kw], or as a mapping with just those two keys")
    return point["tons_per_hour"], point["kw"]


def _without_zeros(reaction: dict[str, float]) -> dict[str, float]:
    return {chemical: moles for chemical, moles in reaction.items() if moles}


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def number_if_any(value: Any) -> Any:
    """YAML is read as text, so `8` would otherwise be the name of a file."""
    with suppress(ValueError, TypeError):
        return float(value)
    return value


def key(meaning: str, unit: str = "", **options: Any) -> Any:
    """A field with the words that the JSON Schema and the reference page show."""
    return Field(description=meaning, json_schema_extra={"unit": unit} if unit else None, **options)


Name = Annotated[str, AfterValidator(check_name)]
FileName = Annotated[str, Field(min_length=1)]
Number = Annotated[float, Field(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Amount = Annotated[float, Field(ge=0, le=limits.MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, le=limits.MAGNITUDE)]
AmountByMonth = Amount | Annotated[tuple[Amount, ...], Field(min_length=12, max_length=12)]
Lifetime = Annotated[float, Field(gt=0, le=1000)]
Count = Annotated[int, Field(ge=0, le=limits.COUNT)]
Hours = Annotated[int, Field(ge=0, le=8784)]
Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR)]
Zone = Annotated[str, AfterValidator(_known_zone)]
Reaction = Annotated[dict[str, Number], AfterValidator(_without_zeros)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Years = Annotated[tuple[Year, ...], BeforeValidator(_as_list)]
Point = Annotated[tuple[Amount, Amount], BeforeValidator(_as_pair)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class CaseSection(Section):
    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return {} if data is None else data
        return {name: value for name, value in data.items() if value is not None or name not in cls.model_fields}
