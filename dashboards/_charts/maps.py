"""Maps to scale, in kilometres from the coupling point. They need no map tiles."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

import twin
from dashboards._assets import times
from dashboards._charts import base
from dashboards._charts.base import Chart, Trace, axis, chart, dots, line, text
from dashboards._charts.labels import Point, Spot, place_labels, stands_away
from dashboards._power import load_by_site
from dashboards._tables import during
from dashboards._words import counted, percent

PARTNER = "#e69f00"
_LEAST_PIXELS = 540
"""A design's labels need a map of about this width. On a narrower page, the map scrolls."""


def design(plan: twin.Plan, step: Mapping[str, Any] | None = None, height: int = 470) -> Chart:
    """The plan's design or, without the partners, the one that a step of the method ended with."""
    _check_places(plan)
    case, units, circuits = plan.case, plan.design.units, plan.design.circuits
    points = _points(case, step["places"] if step else {})
    if step:
        units = {(row["site"], row["asset"]): row["count"] for row in step["units"]}
        circuits = {(row["from"], row["to"]): row["circuits"] for row in step["lines"]}
    contents: dict[str, list[str]] = {bus: [] for route in circuits for bus in route if bus != case.pcc}
    for (site, asset), count in units.items():
        contents.setdefault(site, []).append(times(asset, count) + " (contract)" * (asset in case.spec.contracts))
    for site, load in case._loads:
        contents.setdefault(site, []).append(f"{load} (load)")
    others = [site for site in contents if site != case.pcc]
    partners = [] if step else [name for name, place in case.locations.items() if place.role == "partner"]
    with_plants = [site for site in others if any((site, plant) in units for plant in case.spec.plants)]
    groups = (
        (
            "Candidate site" if step else "Unused site",
            "#c3ccd4",
            "circle",
            8,
            [site for site in case.sites if site not in contents],
        ),
        ("Partner", PARTNER, "diamond", 11, partners),
        ("Site with plants", base.GAIN, "circle", 16, with_plants),
        ("Other site in use", base.GENERATION, "triangle-up", 15, [site for site in others if site not in with_plants]),
        ("Grid connection", base.INK, "square", 13, [case.pcc]),
    )
    most = max(circuits.values(), default=1)
    traces = [_route(points, route, 1.5 + 3.5 * count / most, base.HINDSIGHT) for route, count in circuits.items()]
    for name, colour, symbol, size, places in groups:
        if places:
            hover = [_lines([place, *contents.get(place, ())]) for place in places]
            traces.append(dots(name, colour, symbol, size, hovertext=hover, hoverinfo="text", **_at(points, places)))
    labels = {place: [place, *contents.get(place, ())] for place in [*contents, case.pcc, *partners]}
    notes = {route: counted(count, "circuit") for route, count in circuits.items()}
    shown = {name: points[name] for *_, places in groups for name in places}
    return _map(plan.summary, traces, shown, labels, notes, height, meta={"leastWidth": _LEAST_PIXELS})


def flows(run: twin.Replay | twin.Dispatch, hour: pd.Timestamp) -> Chart:
    """Each line's flow and each site's voltage in one hour."""
    _check_places(run)
    case, instant = run.case, pd.DatetimeIndex([hour])
    buses, lines = during(run, "buses", instant), during(run, "lines", instant)
    connected = {*buses["site"], case.pcc}
    points = {name: point for name, point in _points(case, {}).items() if name in connected}
    largest, traces, notes = max(lines["flow_mw"].abs().max(), 1e-9), [], {}
    flowing, at_sites = [], buses.to_dict("records")
    for row in lines.to_dict("records"):
        route, flow = (row["from"], row["to"]), row["flow_mw"]
        traces.append(_route(points, route, 1.5 + 4 * abs(flow) / largest, base.HINDSIGHT, is_out=not row["circuits"]))
        notes[route] = f"{abs(flow):.1f} MW, {percent(row['loading'], 0)}" if row["circuits"] else "out of service"
        if abs(flow) >= 0.005:
            flowing.append(route if flow > 0 else route[::-1])
    (low, high), loads = case.spec.grid.voltage_limits_pu, load_by_site(run, instant)
    hover = [
        _lines([row["site"], f"Generation {row['generation_mw']:.2f} MW", f"Load {loads[row['site']]:.2f} MW"])
        for row in at_sites
    ]
    sites = dots("Site", "", size=18, hovertext=hover, hoverinfo="text", **_at(points, list(buses["site"])))
    sites["marker"] |= {
        "color": buses["voltage_pu"].tolist(),
        "colorscale": base.LOSS_TO_GAIN,
        "cmin": low,
        "cmax": high,
        "line": {"color": base.INK, "width": 1},
        "colorbar": base.colour_scale("Voltage (per unit)"),
    }
    traces += [
        _arrows(points, flowing),
        sites,
        dots("Grid connection", base.INK, "square", 13, hoverinfo="skip", **_at(points, [case.pcc])),
    ]
    labels = {
        row["site"]: [row["site"], f"{row['voltage_pu']:.3f} pu" + (", island" if row["islanded"] else "")]
        for row in at_sites
    }
    exchange = during(run, "grid", instant).iloc[0]
    traded = f"{'imports' if exchange['import_mw'] >= 0 else 'exports'} {abs(exchange['import_mw']):.1f} MW"
    labels[case.pcc] = [case.pcc, traded if exchange["connected"] else "disconnected"]
    return _map(run.summary, traces, points, labels, notes, 400, showlegend=False)


def _check_places(run: twin.Plan | twin.Replay | twin.Dispatch) -> None:
    if not run.case.spec.locations:
        raise twin.InputError(f"{run.path}: its case has one site and no `locations`, so it has no map.")


def _points(case: twin.Case, more: Mapping[str, Sequence[float]]) -> dict[str, Point]:
    """Kilometres east and north of the coupling point, which is true enough across a microgrid."""
    places = {name: (place.latitude, place.longitude) for name, place in case.locations.items()}
    north, east = places[case.pcc]
    km_per_degree = 111.195
    return {
        name: (
            ((longitude - east + 180) % 360 - 180) * km_per_degree * math.cos(math.radians(north)),
            (latitude - north) * km_per_degree,
        )
        for name, (latitude, longitude) in {**more, **places}.items()
    }


def _at(points: Mapping[str, Point], names: Sequence[str]) -> dict[str, Any]:
    return {"x": [points[name][0] for name in names], "y": [points[name][1] for name in names]}


def _lines(words: Sequence[str]) -> str:
    return "<br>".join([f"<b>{text(words[0])}</b>", *map(text, words[1:])])


def _route(points: Mapping[str, Point], ends: Sequence[str], width: float, colour: str, is_out: bool = False) -> Trace:
    dash = "dot" if is_out else "solid"
    return line("", colour, width=width, dash=dash, showlegend=False, hoverinfo="skip", **_at(points, ends))


def _arrows(points: Mapping[str, Point], routes: Sequence[tuple[str, str]]) -> Trace:
    ends = [(*points[start], *points[end]) for start, end in routes]
    tips = {
        "x": [0.18 * x0 + 0.82 * x1 for x0, _, x1, _ in ends],
        "y": [0.18 * y0 + 0.82 * y1 for _, y0, _, y1 in ends],
    }
    heads = dots("", base.INK, "arrow", 14, hoverinfo="skip", **tips)
    heads["marker"]["angle"] = [math.degrees(math.atan2(x1 - x0, y1 - y0)) for x0, y0, x1, y1 in ends]
    return heads


def _anchored(spot: Spot, with_line: bool) -> dict[str, Any]:
    (x, y), (right, up) = spot
    if with_line:
        return {"x": x, "y": y, "ax": right, "ay": -up, "arrowcolor": base.MUTED, "arrowwidth": 0.7, "standoff": 7}
    return {"x": x, "y": y, "xshift": right, "yshift": up, "showarrow": False}


def _map(
    summary: Mapping[str, Any],
    traces: Sequence[Trace],
    points: Mapping[str, Point],
    labels: Mapping[str, Sequence[str]],
    notes: Mapping[tuple[str, str], str],
    height: int,
    **layout: Any,
) -> Chart:
    easts, norths = zip(*points.values(), strict=True)
    size = max(max(easts) - min(easts), max(norths) - min(norths), 1.0)
    window = [
        [min(values) - share * size, max(values) + share * size] for values, share in ((easts, 0.14), (norths, 0.1))
    ]
    frame = 70 if layout.get("showlegend") is False else 122  # The margins and the legend take these pixels.
    pixels_per_km = min(480 / (window[0][1] - window[0][0]), (height - frame) / (window[1][1] - window[1][0]))
    placed = place_labels(points, labels, notes, pixels_per_km)
    for point, offset in placed.values():  # A label ends about twice as far out as its centre.
        for ends, place, pixels in zip(window, point, offset, strict=True):
            label_end = place + 2.1 * pixels / pixels_per_km
            ends[:] = min(ends[0], label_end), max(ends[1], label_end)
    annotations = [
        {
            **_anchored(spot, isinstance(key, str) and stands_away(spot, labels[key])),
            "text": _lines(labels[key]) if isinstance(key, str) else text(notes[key]),
            "font": {"size": 11, "color": base.INK if isinstance(key, str) else base.MUTED},
            "bgcolor": base.faded(base.PAPER, 0.88),
            "borderpad": 0,
        }
        for key, spot in placed.items()
    ]
    plain = {"zeroline": False, "fixedrange": False, "gridcolor": "#f0f3f6"}
    return chart(
        summary,
        traces,
        height,
        xaxis=axis("East of the grid connection (km)", range=window[0], **plain),
        yaxis=axis("North (km)", range=window[1], scaleanchor="x", **plain),
        annotations=annotations,
        hovermode="closest",
        **layout,
    )
