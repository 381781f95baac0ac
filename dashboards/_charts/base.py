"""The visual language: colours, axes and the frame of every figure."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import twin
from dashboards import _words
from twin.amounts import PRICE_DIGITS, decimals, largest, multiple

Chart = dict[str, Any]
Trace = dict[str, Any]

INK, MUTED, RULE, PAPER = "#1b2733", "#566573", "#e3e8ed", "#ffffff"
FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'

# The hues are those of Okabe and Ito and of Paul Tol, which readers with any common colour blindness can tell apart.
REALISED, ESTIMATE, HINDSIGHT = "#0072b2", "#e69f00", "#9fb3c2"
GAIN, LOSS, IDLE = "#0072b2", "#d55e00", "#b9c1c9"
PRICE, GENERATION, LOAD, GRID = "#882255", "#009e73", INK, "#b7aedb"
BATTERY, STOCK, SEEN = "#cc79a7", "#332288", "#8cc4e6"
ENGINE, CONTRACT, WINDOW, SPOT = "#997700", "#4477aa", "#e69f00", "#56b4e9"
_ACCOUNTS = ("#44aa99", "#117733", "#882255", "#ddcc77", "#cc6677", "#88ccee", "#332288")
ACCOUNT_COLOURS = dict(zip(_words.ACCOUNTS, _ACCOUNTS, strict=True))
BILL_COLOURS = dict(zip(_words.BILL, ("#ddcc77", "#88ccee", "#882255", LOSS, CONTRACT), strict=True))
EMPTY_TO_FULL = [[0, "#f7f3e8"], [0.5, "#56b4e9"], [1, "#0b3a5d"]]
LOSS_TO_GAIN = [[0, LOSS], [0.5, "#eef1f4"], [1, GAIN]]
_MODES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#332288")
_SERIES = ("#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#332288", "#999933", "#777777")
_NARROWEST_PLOT = 520
"""Pixels across a figure in half a laptop's page. A longer legend takes a second row."""


def text(value: object) -> str:
    """Plotly reads labels as a kind of HTML. This keeps a user's name as text."""
    return html.escape(str(value), quote=False)


def mode_colours(case: twin.Case) -> dict[str, str]:
    """A colour for each mode's name, the same in every run of a case. Idle modes are grey."""
    modes = [(name, mode) for plant in case.spec.plants.values() for name, mode in plant.modes.items()]
    working = dict.fromkeys(name for name, mode in modes if mode.reaction)
    idle = dict.fromkeys(name for name, _ in modes if name not in working)
    return dict(zip(working, cycle(_MODES))) | dict(zip(idle, cycle((IDLE, "#8793a0", "#d9dee3"))))


def series_colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(names, cycle(_SERIES)))


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


class Money:
    """Amounts on one axis, in the multiple that suits the largest of them."""

    def __init__(self, summary: Mapping[str, Any], amounts: Iterable[float]) -> None:
        self._currency, self._scale = summary["currency"], largest(amounts)
        self._divisor, suffix = multiple(self._scale)
        self.unit = text(f"{_words.symbol(self._currency)} {suffix}".strip())

    def scaled(self, amounts: Iterable[float]) -> list[float]:
        return [float(amount) / self._divisor for amount in amounts]

    def written(self, amounts: Iterable[float], **style: Any) -> list[str]:
        return [text(_words.money(amount, self._currency, scale=self._scale, **style)) for amount in amounts]

    def series(self, amounts: Iterable[float], along: str = "y", **style: Any) -> Trace:
        """A trace's values, and the same in words for its tooltip."""
        amounts = list(amounts)
        tooltip = {"hovertext": self.written(amounts, **style), "hovertemplate": "%{hovertext}"}
        return {along: self.scaled(amounts), **tooltip}


def price_unit(summary: Mapping[str, Any]) -> str:
    return f"{text(_words.symbol(summary['currency']))}/MWh"


def priced(prices: Iterable[float], summary: Mapping[str, Any]) -> Trace:
    """As `measured`, for power prices, whose decimals depend on the currency."""
    prices = list(prices)
    usual = sum(map(abs, prices)) / max(len(prices), 1)
    return measured(prices, price_unit(summary), decimals(usual, PRICE_DIGITS))


def measured(values: Iterable[float], unit: str, places: int = 2) -> Trace:
    """A trace's values, with a unit of ours in its tooltip."""
    values = [round(float(value), places + 4) for value in values]
    return {"y": values, "hovertemplate": f"%{{y:,.{places}f}} {unit.replace('%', '&#37;')}"}


def tooltips(words: Sequence[str]) -> Trace:
    """Each point's own words, without the trace's name."""
    return {"hovertext": list(words), "hovertemplate": "%{hovertext}<extra></extra>"}


def bar(name: str, colour: str | Sequence[str], **more: Any) -> Trace:
    return {"type": "bar", "name": text(name), "marker": {"color": colour}, **more}


def line(name: str, colour: str, *, dash: str = "solid", shape: str = "linear", width: float = 2, **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "shape": shape, "width": width}
    return {"type": "scatter", "mode": "lines", "name": text(name), "line": style, **more}


def dots(name: str, colour: str, symbol: str = "circle", size: float = 9, **more: Any) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size, "line": {"color": PAPER, "width": 1}}
    return {"type": "scatter", "mode": "markers", "name": text(name), "marker": marker, **more}


def sankey(
    labels: Sequence[str],
    colours: Sequence[str],
    links: Sequence[tuple[int, int, float, str]],
    words: Sequence[str],
    pad: int = 18,
) -> Trace:
    """Each of `links` is the positions of its two nodes, its amount and its colour. `words` are their tooltips."""
    bands = {key: [link[place] for link in links] for place, key in enumerate(("source", "target", "value", "color"))}
    nodes = {"label": list(labels), "color": list(colours), "line": {"width": 0}, "thickness": 12, "pad": pad}
    return {
        "type": "sankey",
        "arrangement": "fixed",
        "textfont": {"color": INK, "shadow": f"0 0 2px {PAPER}"},
        "node": nodes | {"align": "center", "hovertemplate": "%{label}<extra></extra>"},
        "link": bands | {"customdata": list(words), "hovertemplate": "%{customdata}<extra></extra>"},
    }


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    style = {"gridcolor": RULE, "zerolinecolor": "#aab4be", "automargin": True, "fixedrange": True}
    style["ticklabelstandoff"] = 4
    style["ticklabeloverflow"] = "allow"  # The margins make room, and checking each label is slow.
    return {"title": {"text": title, "standoff": 10, "font": {"size": 12}}, **style, **more}


def labelled(labels: Sequence[object], title: str = "", every: int = 1, **more: Any) -> dict[str, Any]:
    """An axis of names. Values stand at 0, 1, 2..., so that no name is ever taken for a number or a date."""
    ticks = {"tickvals": list(range(len(labels)))[::every], "ticktext": [text(label) for label in labels][::every]}
    return axis(title, **{"showgrid": False, "zeroline": False, "range": [-0.6, len(labels) - 0.4], **ticks, **more})


def rows(labels: Sequence[object], **more: Any) -> dict[str, Any]:
    """A vertical axis of names, read from the top."""
    short = [label if len(label) <= 34 else f"{label[:20]}…{label[-13:]}" for label in map(str, labels)]
    return labelled(short, range=[len(labels) - 0.4, -0.6], ticklabelstandoff=8, **more)


def categories(title: str = "", **more: Any) -> dict[str, Any]:
    return axis(title, type="category", showgrid=False, **more)


def dates(days: int, **more: Any) -> dict[str, Any]:
    """An axis of so many days."""
    ticks = {"tickformat": "%b", "dtick": "M1"}
    if days < 100:
        ticks = {"tickformat": "%d %b", "dtick": f"{86_400_000 * (1 + days // 7)}"}
    return axis("Date", type="date", showgrid=False, hoverformat="%Y-%m-%d", **ticks, **more)


def colour_scale(title: str) -> dict[str, Any]:
    """The title stands above the scale, with its unit on a second line, so that it keeps clear of the ticks."""
    heading = {"text": title.replace(" (", "<br>("), "side": "top", "font": {"size": 12}}
    return {"title": heading, "thickness": 10, "outlinewidth": 0}


def month_names(months: Iterable[int]) -> list[str]:
    return [_words.MONTHS[month] for month in months]


def panels(*heights: float, gap: float = 0.05) -> list[list[float]]:
    """The domains of panels that stand one above another, from the top."""
    unit, top, domains = (1 - gap * (len(heights) - 1)) / sum(heights), 1.0, []
    for height in heights:
        domains.append([max(0.0, top - height * unit), top])
        top -= height * unit + gap
    return domains


def _margins(traces: Sequence[Trace], layout: Mapping[str, Any]) -> dict[str, int]:
    """Room for the labels and the legend. Plotly would find it too, but by drawing the figure twice."""
    if "yaxis" not in layout:
        return {"l": 4, "r": 4, "t": 12, "b": 40}
    names = [part for label in layout["yaxis"].get("ticktext", ()) for part in label.split("<br>")]
    left = max(72, 34 + _pixels(names)) if names and not layout["yaxis"]["title"]["text"] else 72
    keys = [trace.get("name", "") for trace in traces if trace.get("showlegend", True)]
    top = 12
    if layout.get("showlegend", len(keys) > 1):
        top = 48 if sum(45 + _pixels([key]) for key in keys) < _NARROWEST_PLOT else 68
    has_scale = any("colorbar" in trace or "colorbar" in trace.get("marker", ()) for trace in traces)
    return {"l": left, "r": 94 if has_scale else 20, "t": top, "b": 56}


def _pixels(labels: Iterable[str]) -> int:
    """About the width of the widest."""
    return round(6.2 * max(map(len, labels)))


def chart(summary: Mapping[str, Any], traces: Sequence[Trace], height: int = 320, **layout: Any) -> Chart:
    """A figure in the common frame. One from synthetic history says so, wherever it is pasted."""
    frame = {
        "height": height,
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "margin": _margins(traces, layout),
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "hoverlabel": {"bgcolor": PAPER, "bordercolor": RULE, "font": {"color": INK}, "namelength": -1},
        "dragmode": False,
        "bargap": 0.3,
        **layout,
    }
    if summary.get("synthetic"):
        corner = {"xref": "paper", "yref": "paper", "x": 1, "y": 0, "xanchor": "right", "yanchor": "top", "yshift": -28}
        label = {"text": "Synthetic history", "showarrow": False, "font": {"size": 10}, **corner}
        frame["annotations"] = [*frame.get("annotations", ()), label]
    return {"data": list(traces), "layout": frame}
