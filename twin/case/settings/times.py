"""Months, weekdays and hours of the day as `case.yaml` names them: one, a list, or a range such as `17-20`."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Annotated, Any

from pydantic import BeforeValidator

from twin.inputs.faults import quoted

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAY_NAMES = {
    **{spelling: [number] for number, day in enumerate(DAYS, start=1) for spelling in (day, day[:3])},
    **{name: [1, 2, 3, 4, 5] for name in ("weekday", "weekdays")},
    **{name: [6, 7] for name in ("weekend", "weekends")},
}
"""Weekdays count from Monday as 1."""


def _chosen(every: range, names: Mapping[str, Sequence[int]], advice: str, value: Any) -> tuple[int, ...]:
    """A range has both its ends, and may run on over midnight or the new year."""
    known, found = {**{str(n): [n] for n in every}, **{f"{n:02}": [n] for n in every}, **names}, set[int]()
    for item in value if isinstance(value, list | tuple) else str(value).split(","):
        ends = [known.get(end.strip().casefold(), []) for end in str(item).split("-")]
        if not all(ends) or len(ends) > 2:
            raise ValueError(f"cannot read {quoted(str(item))}. Give {advice}")
        first, last = ends[0][0], ends[-1][-1]
        found |= {n for n in every if (n - first) % len(every) <= (last - first) % len(every)}
    if not found:
        raise ValueError(f"this is empty, so the window has no hour. Give {advice}, or leave the key out to mean all")
    return tuple(sorted(found))


def _read(every: range, names: Mapping[str, Sequence[int]], advice: str) -> BeforeValidator:
    return BeforeValidator(partial(_chosen, every, names, advice), json_schema_input_type=int | str | list[int | str])


SomeMonths = Annotated[tuple[int, ...], _read(range(1, 13), {}, "months from 1 to 12, such as [1, 2, 12] or 10-3")]
SomeWeekdays = Annotated[
    tuple[int, ...], _read(range(1, 8), DAY_NAMES, "`weekday`, `weekend`, days' names, or 1 (Monday) to 7")
]
SomeHours = Annotated[tuple[int, ...], _read(range(24), {}, "the hours' starts from 0 to 23, such as 17-20")]
