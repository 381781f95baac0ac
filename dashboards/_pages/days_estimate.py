"""Why the representative days say something else of a design than its plan does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import twin
from dashboards import _assets
from dashboards._words import number

_LONG_DAYS = 2
"""A store that holds this many days' output can carry it from one day to another."""


def explained(summary: Mapping[str, Any], estimate: float, year: twin.Plan | twin.Replay) -> str | None:
    """Say why the summary's `days_estimate` is off, if it has one. `year` is the plan, or a validation's year."""
    if "days_estimate" not in summary:
        return None
    stores = _days_in_store(year)
    longest = max(stores, key=stores.__getitem__, default="")
    why = "Representative days take a month's hours in no order, so they can misjudge stores, starts and peaks."
    if stores.get(longest, 0) >= _LONG_DAYS and summary["days_estimate"] < estimate:
        why = (
            "Representative days undervalue a lasting store: each day must end with it as it began, while this design "
            f"can keep {number(stores[longest])} days' output of {longest} for later."
        )
    return f"{why} The plan does not rest on their figure: it was valued on real hours, in order."


def _days_in_store(year: twin.Plan | twin.Replay) -> dict[str, float]:
    """The days of its mean output that each stock has room for, if it is needed by the hour or the day.

    Representative days do carry any other stock from month to month.
    """
    case, flows, days = year.case, year.summary.get("flows", {}), {}
    for name, made in flows.get("made_tons", {}).items():
        if made > 0 and (flows["used_tons"].get(name) or case.spec.chemicals[name].delivery in ("steady", "daily")):
            days[name] = 365 * (_assets.room_tons(case, year.design, set(case.sites), name) or 0) / made
    return days
