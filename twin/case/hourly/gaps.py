"""From rows in any order to one value an hour: repeats are merged, short gaps filled, and long ones refused."""

from collections.abc import Callable
from datetime import tzinfo

import numpy as np
import pandas as pd

from twin.arrays import Floats, Ints
from twin.case.hourly.coverage import is_leap_day
from twin.errors import InputError
from twin.inputs import limits
from twin.inputs.faults import listing
from twin.inputs.zones import HOUR, as_index, show

_SHOWN = 8
_MOST_FILLED = 0.1


def merge_repeats(
    seconds: Floats, values: Floats, where: Callable[[int], str], clock: tzinfo, advice: str = "Keep one."
) -> tuple[Ints, Floats]:
    """The first row of each distinct time, in order of time, and its values. Rows of one time must agree."""
    _, rows, group = np.unique(seconds, return_index=True, return_inverse=True)
    if len(rows) == len(seconds):
        return rows, values[rows]
    merged = pd.DataFrame(values).groupby(group).first().to_numpy(np.float64)
    differs = ~np.isnan(values) & ~np.isclose(values, merged[group], rtol=1e-9, atol=1e-12)
    wrong = np.flatnonzero(differs.any(axis=1))
    faults = []
    for row in wrong[:_SHOWN].tolist():
        column = differs[row].argmax()
        faults.append(
            f"{where(row)}: {show(seconds[row], clock)} stands twice, here with {values[row, column]:g} and at "
            f"{where(rows[group[row]])} with {merged[group[row], column]:g}. {advice}"
        )
    if len(wrong) > _SHOWN:
        faults.append(f"{where(wrong[_SHOWN])}: from here on, {len(wrong) - _SHOWN:,} more duplicate times conflict.")
    if faults:
        raise InputError(*faults)
    return rows, merged


def fill_gaps(
    seconds: Floats, values: Floats, label: str, clock: tzinfo, *, leap_day: bool = False
) -> tuple[Floats, Floats, Floats]:
    """Sorted hours and their values with short gaps filled along a straight line, and the hours that were filled.

    Whole calendar years may be absent, and with `leap_day` so may 29 February. Any other long gap is a fault.
    """
    if seconds[-1] - seconds[0] > limits.YEARS * 366 * 24 * HOUR:
        raise InputError(f"{label}: spans more than the limit of {limits.YEARS} years. Check its first and last dates.")
    missing = np.round(np.diff(seconds) / HOUR).astype(np.int64) - 1
    gaps = [(seconds[n] + HOUR, int(missing[n])) for n in np.flatnonzero(missing > 0)]
    long = [
        (first, hours)
        for first, hours in gaps
        if hours > limits.SHORT_GAP_HOURS and not _may_lack(first, hours, clock, leap_day)
    ]
    if long:
        faults = [f"{label}: {_long_gap(first, hours, clock)}" for first, hours in long[:_SHOWN]]
        more = [f"{label}: and {len(long) - _SHOWN:,} more long gaps."] if len(long) > _SHOWN else []
        raise InputError(*faults, *more)
    short = [first + HOUR * np.arange(hours) for first, hours in gaps if hours <= limits.SHORT_GAP_HOURS]
    if not short:
        return seconds, values, np.zeros(0)
    filled = np.concatenate(short)
    if len(filled) > max(24, _MOST_FILLED * len(seconds)):
        raise InputError(
            f"{label}: lacks {len(filled):,} hours in short gaps, from {show(filled[0], clock)} on, which is too many "
            "to fill. Give a value for every hour."
        )
    whole = np.union1d(seconds, filled)
    return whole, np.column_stack([np.interp(whole, seconds, column) for column in values.T]), filled


def _may_lack(first: float, hours: int, clock: tzinfo, leap_day: bool) -> bool:
    if leap_day and hours == 24:
        return is_leap_day(as_index(np.array([first]))[0], hours)
    if hours < 360 * 24:
        return False
    ends = as_index(np.array([first, first + hours * HOUR])).tz_convert(clock)
    return all((end.month, end.day) in ((12, 31), (1, 1)) for end in ends)


def _long_gap(first: float, hours: int, clock: tzinfo) -> str:
    start, end = show(first, clock), show(first + (hours - 1) * HOUR, clock)
    months = pd.period_range(start[:7], end[:7], freq="M")
    return (
        f"no values from {start} to {end} ({hours:,} hours, in {listing(months)}). Add them: only gaps of up to "
        f"{limits.SHORT_GAP_HOURS} hours are filled."
    )
