"""A day's events, with like units that did the same thing at the same time said once. And the reasons for them."""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import pandas as pd
from dash import html

import twin
from dashboards import _tables, _words
from dashboards import _widgets as ui
from dashboards._charts.units import rows_of, short_name

LEVELS = {
    "outage": ("bad", "Outage"),
    "trip": ("bad", "Trip"),
    "shed": ("bad", "Shed load"),
    "fallback": ("bad", "Fallback"),
    "shortfall": ("warn", "Shortfall"),
    "vented": ("warn", "Vented"),
    "peak": ("warn", "Peak warning"),
    "start": ("info", "Start"),
    "limit": ("info", "Limit"),
}
_PEAK = "The system's peak of the month may fall in these hours, so keep imports low"
_FEW_REASONS = 8
_HOUR = pd.Timedelta(hours=1)


class Alerts(NamedTuple):
    urgent: list[Any]
    starts: list[Any]
    limits: list[Any]


def alerts_in(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> Alerts:
    start, end = hours[0], hours[-1] + _HOUR
    spans: dict[tuple[str, str, str], list[list[pd.Timestamp]]] = defaultdict(list)
    for event in _tables.events_in(run, hours):
        periods = spans[event["kind"], event["subject"], _PEAK if event["kind"] == "peak" else event["message"]]
        if periods and periods[-1][1] == event["time"]:
            periods[-1][1] = event["end"]
        else:
            periods.append([max(event["time"], start), event["end"]])

    like = {unit: row for row in rows_of(run) for unit in row.units}
    said: dict[tuple[str, str, str, str], list[str]] = defaultdict(list)
    for (kind, subject, message), periods in spans.items():
        times = ", ".join(
            f"{first:%H:%M}" if kind == "start" else f"{first:%H:%M} to {'24:00' if last >= end else f'{last:%H:%M}'}"
            for first, last in periods
        )
        is_unit = subject in like and message.startswith(subject)
        key = (like[subject].name, message.removeprefix(subject)) if is_unit else (subject, message)
        said[kind, times, *key].append(short_name(run.case, message) if is_unit else message)

    found = Alerts([], [], [])
    shed = _tables.during(run, "loads", hours).groupby("load")["lost_mw"].sum()
    for (kind, times, subject, _), (message, *others) in said.items():
        level, label = LEVELS.get(kind, ("warn", kind.capitalize()))
        words = f"{_words.restated(message, run.summary['currency']).removesuffix('.')} ({times})."
        words += f" The same goes for {_words.counted(len(others), 'like unit')}." if others else ""
        words += f" It goes without {_words.energy(shed[subject])} on this day." if kind == "shed" else ""
        {"start": found.starts, "limit": found.limits}.get(kind, found.urgent).append(
            ui.notice(words, level, f"{label}:")
        )
    return found


def reasons_in(run: twin.Replay | twin.Dispatch, hours: pd.DatetimeIndex) -> Any:
    """A sentence for each start, stop and missed delivery. All but a few are folded away.

    The subjects with the fewest reasons show first, so that electrolysers that follow the wind cannot hide the day's
    one stop of a synthesis loop, or a missed delivery.
    """
    clock = dict(zip(hours, _tables.clock(hours), strict=True))
    reasons = _tables.during(run, "reasons", hours).to_dict("records")
    rows = [[clock[reason["time"]], short_name(run.case, reason["message"])] for reason in reasons]
    if not rows:
        return html.P("No plant started or stopped, and no delivery was missed.", className="note")
    counts = Counter(reason["subject"] for reason in reasons)
    rarest_first = sorted(range(len(rows)), key=lambda place: counts[reasons[place]["subject"]])
    first, rest = (
        ui.table(["Hour", "Reason"], [rows[place] for place in sorted(places)], left=2)
        for places in (rarest_first[:_FEW_REASONS], rarest_first[_FEW_REASONS:])
    )
    more = html.Details([html.Summary(f"{len(rows) - _FEW_REASONS} more"), rest]) if rows[_FEW_REASONS:] else None
    return html.Div([first, more], className="reasons")
