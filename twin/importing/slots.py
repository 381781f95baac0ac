"""Days cut into numbered slots: hours 1 to 24, half hours 1 to 48, quarters 1 to 96."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats
from twin.inputs.zones import HOUR, to_utc
from twin.tables.stamps import DAY_SECONDS

SLOT_MINUTES = (60, 30, 15, 5)

_LABEL = re.compile(r"(?:he|hr?|hour|hourending)? ?(\d{1,4})(?:[.,]0)?(?:q([1-4])| ?[abx*])?", re.IGNORECASE)


@dataclass(frozen=True)
class Slots:
    """Each row's `number` within its day, counted from 1, and the `length` of its slot in seconds."""

    number: Floats
    length: Floats


def slot_number(label: str) -> float:
    """The number in `7`, `HE 07`, `02X` (an hour that the clock repeats) or `H2Q3` (the seventh quarter), or NaN."""
    match = _LABEL.fullmatch(label)
    if match is None:
        return np.nan
    return (int(match[1]) - 1) * 4 + int(match[2]) if match[2] else int(match[1])


def minutes_of(count: float) -> int | None:
    """The length of a slot where `count` of them make a day, which a clock change may cut or stretch by an hour."""
    return next((minutes for minutes in SLOT_MINUTES if abs(count * minutes - 24 * 60) <= 60), None)


def count_a_day(numbers: Floats) -> bool:
    """Whether numbers run from 0 or 1 through all the slots of a day. A clock change may take one away."""
    distinct = np.unique(numbers)
    if not len(distinct) or np.isnan(distinct).any() or distinct[0] > 1:
        return False
    count = distinct[-1] - distinct[0] + 1
    return len(distinct) >= count - 1 and minutes_of(count) is not None


def read_slots(numbers: Floats, day: Floats, published_minutes: Sequence[int]) -> Slots | None:
    """The slots that `numbers` count, or None if they show no length. A market may change the length between days."""
    known = ~np.isnan(numbers) & ~np.isnan(day)
    if not known.any() or not (published_minutes or count_a_day(numbers[known])):
        return None
    numbers = numbers + (numbers[known].min() == 0)
    most = numbers[known].max()
    usual = next((minutes for minutes in published_minutes or SLOT_MINUTES if most * minutes <= 25 * 60), None)
    if usual is None:
        return None
    counts = pd.Series(numbers).groupby(day).max().iloc[:-1]  # The last day may be cut short.
    allowed = published_minutes or SLOT_MINUTES
    minutes_by_day = {date: minutes for date, count in counts.items() if (minutes := minutes_of(count)) in allowed}
    return Slots(numbers, pd.Series(day).map(minutes_by_day).to_numpy(np.float64, na_value=usual) * 60)


def offsets_from_midnight(slots: Slots, day: Floats, zone: tzinfo, used: np.ndarray, always: bool) -> Floats:
    """The clock's offset at midnight, on each day of a clock change whose slots count the time since then; else NaN.

    Such a day has hours 1 to 23, or 1 to 25. Files that label hours by the clock skip or repeat a number instead.
    """
    offset = np.full(len(day), np.nan)
    dates = np.unique(day[used])
    first, last = (
        to_utc(wall, np.full(len(wall), np.nan), zone) for wall in np.array([dates, dates + 1]) * DAY_SECONDS
    )
    for n in np.flatnonzero(np.abs(last - first - DAY_SECONDS) >= HOUR):
        rows = day == dates[n]
        numbers = np.unique(slots.number[rows & used])
        if always or len(numbers) == numbers[-1] == (last[n] - first[n]) / slots.length[rows][0]:
            offset[rows] = dates[n] * DAY_SECONDS - first[n]
    return offset


def repeat_25th(numbers: Floats) -> Floats:
    """An hour 25 that stands between hours 2 and 3 is no last hour, but the one that the clock repeats."""
    before, after = np.roll(numbers, 1), np.roll(numbers, -1)
    return np.where((numbers == 25) & np.isin(before, (2, 3)) & (after == before + 1), before, numbers)
