"""The pieces that pages are made of. Dash writes every string in them as text."""

from __future__ import annotations

import zlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from dash import html
from plotly.io.json import to_json_plotly

from dashboards import _words
from dashboards._catalogue import Entry
from dashboards._charts.base import Chart
from dashboards._power import shed_mwh
from dashboards._view import View, address

PLOT_OPTIONS = {
    "displaylogo": False,
    "showTips": False,
    "modeBarButtons": [["toImage"]],
    "toImageButtonOptions": {"filename": "twin", "scale": 2},
}
MAP_OPTIONS = PLOT_OPTIONS | {"modeBarButtons": [["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d", "toImage"]]}


def attributes(**named: object) -> dict[str, Any]:
    """HTML attributes such as `aria-label`, from keywords such as `aria_label`."""
    return {name.replace("_", "-"): value for name, value in named.items() if value is not None}


def unbroken(words: Any) -> Any:
    """Text in which no line breaks inside a figure: a loss whose sign stood a line above would read as a gain."""
    if not isinstance(words, str) or len(pieces := _words.split_at_figures(words)) == 1:
        return words
    return [html.Span(piece, className="whole") if place % 2 else piece for place, piece in enumerate(pieces)]


def answer(sentence: Any, *tiles: Any, more: Any = None) -> html.Section:
    """The top of a page: its answer in a sentence and a few figures."""
    detail = html.P(unbroken(more), className="more") if more else None
    figures = html.Dl(list(tiles), className="tiles") if tiles else None
    return html.Section([html.H1(unbroken(sentence)), figures, detail], className="answer")


def tile(label: Any, value: Any, note: Any = None) -> html.Div:
    return html.Div(
        [html.Dt(label), html.Dd(unbroken(value)), html.Dd(unbroken(note), className="note")], className="tile"
    )


def amount(value: float, currency: str, key: str | None = None, *, unsigned: bool = False, **style: Any) -> html.Data:
    """Money, with the exact figure in its tooltip and its `value`. `key` is its place in `summary.json`.

    An `unsigned` amount stands beside words that give its direction. Only its `value` keeps the sign.
    """
    shown = abs(value) if unsigned else value
    title = _words.exact_money(shown, currency, style.get("scale"))
    exact = {"value": repr(float(value)), "title": title, **attributes(data_key=key)}
    return html.Data(_words.money(shown, currency, **style), **exact)


def card(title: Any, *content: Any, note: Any = None, wide: bool = False) -> html.Section:
    heading = [html.H3(unbroken(title)), html.P(unbroken(note), className="note") if note else None]
    return html.Section([*heading, *content], className="card wide" if wide else "card")


def cards(*content: Any) -> html.Div:
    """Two to a row. One that is left without a neighbour takes the whole row."""
    shown, alone = [item for item in content if item is not None], None
    for item in [*shown, None]:
        if item is not None and item.className == "card":
            alone = item if alone is None else None
        elif alone is not None:
            alone.className, alone = "card wide", None
    return html.Div(shown, className="cards")


def heading(title: str, *controls: Any) -> html.Div:
    return html.Div([html.H2(title), *controls], className="heading")


def plot_source(figure: Chart) -> str:
    """What `assets/plots.js` draws a figure from."""
    is_map = "scaleanchor" in figure["layout"].get("yaxis", {})
    return str(to_json_plotly({**figure, "config": MAP_OPTIONS if is_map else PLOT_OPTIONS}))


def graph(figure: Chart, described: str, **identity: Any) -> html.Div:
    """`described` is read to those who cannot see the figure."""
    source = attributes(aria_label=described, data_plot=plot_source(figure))
    size = {"minHeight": f"{figure['layout']['height']}px"}
    return html.Div(className="plot", role="img", style=size, **source, **identity)


def part(view: View, name: str, parts: Mapping[str, Any], described: str | None = None) -> html.Div:
    """A part that `Page.parts` renews in place: a figure if it is `described`, and otherwise any content.

    Its identity holds the run, so that a late answer never lands on another run's page.
    """
    run = zlib.crc32(view.entry.name.encode(errors="replace"))
    if described:
        return graph(parts[name], described, id={"figure": name, "run": run})
    return html.Div(parts[name], id={"part": name, "run": run})


def table(header: Sequence[str], rows: Iterable[Sequence[Any]], *, left: int = 1, total: bool = False) -> html.Div:
    """The first `left` columns hold words, and the others figures. With `total`, the last row stands out."""
    head = html.Thead(html.Tr([html.Th(name, scope="col") for name in header]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    whole = html.Table([head, body], className=f"left-{left}{' total' if total else ''}")
    return html.Div(whole, className="table")


def notice(content: Any, level: str = "info", label: str | None = None) -> html.Div:
    return html.Div([html.Strong(f"{label} ") if label else None, content], className=f"notice {level}")


def with_code(sentence: str) -> html.Span:
    """A summary's sentence, with what it puts in backticks as code."""
    pieces = enumerate(sentence.split("`"))
    return html.Span([html.Code(piece) if place % 2 else html.Span(unbroken(piece)) for place, piece in pieces])


def link(label: Any, page: str, entry: Entry | None, **choices: object) -> Any:
    """A link to a page of `entry`, or just the label if that run is not listed."""
    return html.A(unbroken(label), href=address(page, entry, **choices)) if entry else label


def chips(view: View, name: str, options: Mapping[str, str], label: str) -> html.Nav | None:
    """Links that set one choice in the address."""
    if not view.live or len(options) < 2:
        return None
    chosen = view.chosen.get(name, next(iter(options)))
    links = [
        html.A(
            text,
            href=address("", view.entry, **{name: value}).removeprefix("/"),
            **attributes(data_choice=name, data_value=value, aria_current=str(chosen == value).lower()),
        )
        for value, text in options.items()
    ]
    return html.Nav(links, className="chips", **attributes(aria_label=label))


def select(name: str, options: Mapping[str, str], chosen: str | None, label: str) -> html.Label:
    """A list that sets one choice in the address."""
    items = [html.Option(text, value=value, selected=value == chosen) for value, text in options.items()]
    return html.Label(
        [html.Span(label), html.Select(items, **attributes(data_choice=name, aria_label=label))], className="field"
    )


def stepper(name: str, control: Any, noun: str, by: int = 1) -> html.Div:
    """`control` between buttons for the previous and the next of its choices."""
    before, after = (
        html.Button(sign, title=said, **attributes(data_step=step, data_of=name, aria_label=said))
        for sign, step, said in (("←", str(-by), f"Previous {noun}"), ("→", str(by), f"Next {noun}"))
    )
    return html.Div([before, control, after], className="stepper")


def replay_warnings(summary: Mapping[str, Any]) -> list[html.Div]:
    """What must be known before a run's figures are believed."""
    said = []
    if changes := summary.get("overrides"):
        said.append(notice(", ".join(changes), "warn", "The case was changed since the plan was made:"))
    if faults := summary.get("recheck", {}).get("faults"):
        said.append(notice(" ".join(faults[:3]), "bad", "This replay failed its recheck. Do not rely on its figures."))
    if days := summary.get("fallback_days"):
        listed = ", ".join(days[:6]) + (" and more" if len(days) > 6 else "")
        said.append(notice(f"{_words.counted(len(days), 'day')} ran on a safe fallback schedule: {listed}.", "warn"))
    return said


def shed_alert(summaries: Mapping[str, Mapping[str, Any]]) -> html.Div | None:
    """The loads that plans or replays did not serve in full. Each summary's key says when, such as "in 2023"."""
    shed: dict[str, list[str]] = {}
    for when, summary in summaries.items():
        for name, mwh in shed_mwh(summary).items():
            shed.setdefault(name, []).append(f"{_words.energy(mwh)} {when}")
    words = " ".join(f"The load {name} goes without {_words.listed(amounts)}." for name, amounts in shed.items())
    return notice(words, "bad", "Shed load:") if shed else None
