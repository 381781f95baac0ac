"""A run's pages as one HTML file that needs no server and no network."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from dash import html

import twin
from dashboards import _tables
from dashboards._app import ASSETS, PLOTLY_SCRIPT
from dashboards._catalogue import Catalogue, Entry, Runs
from dashboards._pages import PAGES
from dashboards._pages.compare import slot
from dashboards._screen import case_label, explain
from dashboards._view import View

OPENING = '<!DOCTYPE html>\n<html lang="en">\n<head><meta charset="utf-8"><meta name="generator" content="twin report">'
POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
SECTIONS = {
    "validation": ("validation",),
    "replay": ("validation", "dispatch", "bill", "supply"),
    "plan": ("plan", "bill", "supply"),
    "study": ("plan",),
    "dispatch": ("dispatch",),
    "whatif": ("whatif",),
}


def report(run: Path | str, out: Path | str, *, compare: Iterable[Path | str] = ()) -> Path:
    """Write the run in the folder `run` as one self-contained page, `out`. Only an earlier report is ever replaced.

    The page opens with a comparison if there are plans or validations to `compare` it with.
    """
    out = Path(out)
    _check_out(out)
    runs, others = (
        _runs_in(run),
        [_runs_in(run)["."] for run in ([compare] if isinstance(compare, Path | str) else compare)],
    )
    entry = runs["."]
    try:
        entry.open()
        sections = [_section(runs, entry, slug) for slug in SECTIONS[str(entry.kind)] if PAGES[slug].opens(entry)]
        content = _as_html([_comparison(entry, others) if others else None, *sections])
    except (KeyError, TypeError, ValueError, IndexError, AttributeError) as error:
        raise twin.InputError(explain(error, entry)) from error
    title = escape(f"{entry.summary.get('name')}: {entry.title}")
    page = f"""{OPENING}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<title>{title}</title>
<style>{(ASSETS / "style.css").read_text(encoding="utf-8")}</style></head>
<body class="report"><header><div class="inner"><span class="brand">twin</span><span>{title}</span></div></header>
<main class="inner">{content}</main>
<script id="plotly">{PLOTLY_SCRIPT.read_text(encoding="utf-8")}</script>
<script>{(ASSETS / "plots.js").read_text(encoding="utf-8")}</script></body></html>
"""
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{out.name}.{os.getpid()}.partial")
    try:
        partial.write_text(page, encoding="utf-8", errors="replace")
        partial.replace(out)
    finally:
        partial.unlink(missing_ok=True)
    return out


def _runs_in(run: Path | str) -> Runs:
    """The run itself is named "."."""
    if not Path(run).is_dir():
        raise twin.InputError(f"{run}: no such folder. Give a folder that twin wrote.")
    runs = Catalogue(run).runs()
    if "." not in runs:
        inside = (
            f" It holds {', '.join(list(runs)[:5])}: give one of those." if runs else " Give a folder that twin wrote."
        )
        raise twin.InputError(f"{run}: is not a run.{inside}")
    if runs["."].status in ("running", "stopped"):
        raise twin.InputError(f"{run}: {runs['.'].message}")
    return runs


def _comparison(entry: Entry, others: list[Entry]) -> list[Any]:
    # Runs that cannot be compared raise an error here. The page would only show a notice.
    twin.compare([run.path for run in (entry, *others)])
    names = [slot(place) for place in range(1, len(others) + 1)]
    runs = Runs({".": entry} | {name: replace(one, name=name) for name, one in zip(names, others, strict=True)})
    return _section(runs, entry, "compare", {name: name for name in names})


def _check_out(out: Path) -> None:
    if out.suffix.lower() not in (".html", ".htm") or out.is_dir():
        raise twin.InputError(f"{out}: give --out a file whose name ends in .html.")
    if out.exists():
        with out.open(encoding="utf-8", errors="replace") as file:
            if file.read(len(OPENING)) not in (OPENING, ""):
                raise twin.InputError(f"{out}: exists, and is not a report from twin. Give --out another name.")


def _section(runs: Runs, entry: Entry, slug: str, asked: dict[str, str] | None = None) -> list[Any]:
    page, asked, question = PAGES[slug], asked or {}, PAGES[slug].question
    if slug == "dispatch" and entry.kind == "replay":
        asked["date"] = _tables.table(entry.open(), "days").nlargest(1, "profit")["date"].iloc[0]
        question = "What did each unit do on the best day?"
    context = html.Div([html.P(question, className="question"), case_label(entry)], className="context")
    return [context, *page.body(View(runs, entry, asked, live=False))]


def _as_html(node: Any) -> str:
    """Dash components as HTML. Links lead to the dashboard, so here they are plain text."""
    if node is None:
        return ""
    if isinstance(node, list | tuple):
        return "".join(map(_as_html, node))
    if not hasattr(node, "to_plotly_json"):
        return escape(str(node))
    props = node.to_plotly_json()["props"]
    if style := props.get("style"):
        props["style"] = f"min-height: {style['minHeight']}"
    tag = "span" if isinstance(node, html.A) else type(node).__name__.lower()
    kept = {name: value for name, value in props.items() if isinstance(value, str) and name not in ("children", "href")}
    attributes = "".join(f' {name.replace("className", "class")}="{escape(value)}"' for name, value in kept.items())
    return f"<{tag}{attributes}>{_as_html(props.get('children'))}</{tag}>"
