"""Where a year's power and tons come from and go, as two diagrams whose bands are to scale."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import twin
from dashboards import _assets, _power
from dashboards._charts import base
from dashboards._charts.base import Chart, Trace, chart, text
from dashboards._words import energy, listed, percent, power, tons

_NEGLIGIBLE = 1e-5
"""A band thinner than this share of the widest band is a rounding error, and is not drawn."""
_PIXELS_A_NODE = 60
_LEAST_PIXELS = 620
"""The least width in which the labels keep apart. On a narrower page, the diagram scrolls."""
_RAISED = "<br>\N{NO-BREAK SPACE}" * 3
"""These empty lines lift a plant's name clear of its product's label, which faces it."""


class _Node(NamedTuple):
    """`side` keeps apart two ends that have one name."""

    name: str
    detail: str
    colour: str
    side: str = ""


_Link = tuple[_Node, _Node, float]


def diagram(run: twin.Plan | twin.Replay) -> Chart:
    if "flows" not in run.summary:
        raise twin.InputError(f"{run.path}: an earlier twin wrote it without its flows. Run its command again.")
    parts = [
        (title, links, written)
        for title, found, written in (("Power", _electricity(run), energy), ("Materials", _materials(run), tons))
        if (links := _noticeable(list(found)))
    ]
    heights = [50 + _PIXELS_A_NODE * _tallest_column(links) for _, links, _ in parts]
    traces, titles = [], []
    for (title, links, written), domain in zip(parts, base.panels(*heights, gap=0.15) if parts else (), strict=True):
        traces.append(_sankey(links, written) | {"name": title, "domain": {"y": domain}})
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": domain[1], "xanchor": "left", "yanchor": "bottom"}
        titles.append({"text": f"<b>{title}</b>", "showarrow": False, "yshift": 18, **place})
    margin = {"l": 4, "r": 4, "t": 42, "b": 40}
    layout: Trace = {"annotations": titles, "margin": margin, "meta": {"leastWidth": _LEAST_PIXELS}}
    return chart(run.summary, traces, 110 + sum(heights), hovermode="closest", **layout)


def _electricity(run: twin.Plan | twin.Replay) -> Iterator[_Link]:
    case, flows, counts = run.case, run.summary["flows"], _assets.built(run.case, run.design)
    bus, grid = _Node("All power", "", base.INK), case.spec.grid

    def asset(name: str, colour: str, doing: str = "") -> _Node:
        return _Node(_assets.times(name, counts[name]) + doing, _assets.capacity(case, name, counts[name]), colour)

    def connection(name: str, limit_kw: float | None) -> _Node:
        return _Node(name, "" if limit_kw is None else f"up to {power(limit_kw / 1000)}", base.GRID)

    for name in _assets.equipment_among(case, counts):
        drawn = flows["drawn_mwh"].get(name, 0)
        if generator := case.spec.generators.get(name):
            colour = base.ENGINE if generator.fuel else base.GENERATION
            yield asset(name, colour), bus, flows["available_mwh"].get(name, 0)
        elif name in case.spec.tanks:
            yield bus, _Node(_assets.times(name, counts[name]) + ", filling", "", base.STOCK), drawn
        elif name in case.spec.batteries:
            yield asset(name, base.BATTERY, ", discharging"), bus, flows["discharged_mwh"].get(name, 0)
            yield bus, asset(name, base.BATTERY, ", charging"), drawn
        elif drawn >= 0:
            yield bus, asset(name, base.GAIN), drawn
        else:  # The plant recovers more power than it uses.
            yield asset(name, base.GAIN), bus, -drawn
    for name, shed in flows.get("shed_mwh", {}).items():
        load = _Node(f"{name} (load)", "", base.MUTED)
        yield bus, load, flows["drawn_mwh"].get(name, 0)
        yield _Node("Shed", "not served", base.LOSS), load, shed
    yield connection("Imported", grid.import_limit_kw), bus, flows["imported_mwh"]
    yield bus, connection("Exported", grid.export_limit_kw), flows["exported_mwh"]
    yield bus, _Node("Line losses", "", base.IDLE), flows["lost_mwh"]
    if available := _power.renewable_mwh(run):
        share = f"{percent(flows['curtailed_mwh'] / available)} of the available"
        yield bus, _Node("Curtailed", share, base.ESTIMATE), flows["curtailed_mwh"]
    for name, mwh in flows.get("contracted_mwh", {}).items():
        if name in counts:
            yield asset(name, base.CONTRACT, ", by contract"), _Node("To the market", "", base.CONTRACT), mwh


def _materials(run: twin.Plan | twin.Replay) -> Iterator[_Link]:
    """A chemical has a node of its own only where several bands meet, or where it passes from plant to plant."""
    case, flows, counts = run.case, run.summary["flows"], _assets.built(run.case, run.design)
    plants = _plant_nodes(case, counts)
    for name in case.spec.chemicals:
        made, used, burnt, delivered, sold, bought, disposed = (
            flows.get(f"{what}_tons", {}).get(name, 0)
            for what in ("made", "used", "burnt", "delivered", "sold", "purchased", "disposed")
        )
        tanks = {tank: n for tank, n in counts.items() if tank in case.spec.tanks}
        room = [_assets.times(tank, n) for tank, n in tanks.items() if case.spec.tanks[tank].chemical == name]
        stock = _Node(name, listed(room), base.STOCK, "stock")
        left = made + bought - used - delivered - sold - disposed
        sources = [
            (_Node(f"{name} bought", "", base.HINDSIGHT), bought),
            (plants.get((name, True)), made),
            (_Node(f"{name} from stock", "", base.IDLE), -left),
        ]
        sinks = [
            (plants.get((name, False)), used - burnt),
            (_Node(f"{name} burnt", "for power", base.ENGINE), burnt),
            (_Node(f"{name} delivered", "", base.GENERATION), delivered),
            (_Node(f"{name} spot sales", "", base.SPOT), sold),
            (_Node(f"{name} disposed of", "", base.IDLE), disposed),
            (_Node(f"{name} left over", "", base.IDLE), left),
        ]
        ins, outs = (
            [(node, t) for node, t in side if node and t > _NEGLIGIBLE * (made + bought)] for side in (sources, sinks)
        )
        if len(ins) == len(outs) == 1 and not room and not (made and used):
            yield ins[0][0], outs[0][0], ins[0][1]
        else:
            yield from ((node, stock, amount) for node, amount in ins)
            yield from ((stock, node, amount) for node, amount in outs)


def _plant_nodes(case: twin.Case, counts: Mapping[str, int]) -> dict[tuple[str, bool], _Node]:
    """The maker and the user of each chemical. A run counts tons by chemical, so plants that share one are joined."""
    groups: list[tuple[list[str], set[tuple[str, bool]]]] = []
    for plant in (name for name in counts if name in case.spec.plants):
        roles = set(_assets.chemicals_of(case, plant).items())
        joined = [group for group in groups if group[1] & roles]
        groups = [group for group in groups if group not in joined]
        groups.append(([*(name for names, _ in joined for name in names), plant], roles.union(*(k for _, k in joined))))
    return {
        key: _Node(listed([_assets.times(name, counts[name]) for name in names]), "", base.GAIN, "plant")
        for names, keys in groups
        for key in keys
    }


def _noticeable(links: list[_Link]) -> list[_Link]:
    widest = max((amount for *_, amount in links), default=0)
    return [link for link in links if link[2] > _NEGLIGIBLE * widest]


def _tallest_column(links: list[_Link]) -> int:
    sources, targets = ({link[end] for link in links} for end in (0, 1))
    return max(len(sources - targets), len(targets - sources))


def _sankey(links: list[_Link], written: Callable[[float], str]) -> Trace:
    nodes = list(dict.fromkeys(node for link in links for node in link[:2]))

    def label(node: _Node) -> str:
        through = max(sum(link[2] for link in links if link[end] == node) for end in (0, 1))
        facts = ("<br>" if node.side == "stock" else ", ").join(filter(None, [written(through), text(node.detail)]))
        return f"<b>{text(node.name)}</b>" + (_RAISED if node.side == "plant" else f"<br>{facts}")

    def band(start: _Node, end: _Node) -> str:
        """A band takes the colour of its outer end."""
        return base.faded((end if start.colour == base.INK or start.side == "plant" else start).colour, 0.25)

    return base.sankey(
        [label(node) for node in nodes],
        [node.colour for node in nodes],
        [(nodes.index(start), nodes.index(end), amount, band(start, end)) for start, end, amount in links],
        [written(amount) for *_, amount in links],
        pad=40,
    )
