"""The script that draws the figures: the installed Plotly's own, set up for the kinds of trace that we use.

Plotly's bundle starts by running the code of some fifty kinds of trace, WebGL and map libraries included, which took
half of a browser's first visit. Its modules run only when asked for, so it is enough to shorten the one list that
registers them, as Plotly's own partial bundles do. A bundle of another shape is served as it is.
"""

from __future__ import annotations

import re
import zlib
from functools import cache
from importlib.resources import files

TRACES = ("bar", "heatmap", "sankey")
"""Besides `scatter`, which Plotly always has."""

_NAME = r"[\w$]+"
_OPENING = rf"var ({_NAME})={{wrapper}}\((?=\([\w$,]*\)=>|{_NAME}=>)"
_REGISTER = re.compile(rf"\.register\(\[((?:{_NAME}\(\),){{20,}}{_NAME}\(\))\]\)")
_LAZY_OPENING = 'this, () => {\n"use strict";var Plotly=(()=>{'
_EAGER_OPENING = 'this, (function(){\n"use strict";var Plotly=(function(){'


@cache
def script() -> str:
    whole = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return _parsed_once(with_only(whole, TRACES))


def version() -> str:
    """Changes with the script, so that a browser may keep it for good."""
    return f"{zlib.crc32(script().encode()):x}"


def with_only(bundle: str, traces: tuple[str, ...]) -> str:
    """`bundle` registering only `traces`, or unchanged unless each of them is found exactly once."""
    lists = list(_REGISTER.finditer(bundle))
    if len(lists) != 1:
        return bundle
    modules = _modules(bundle)
    kinds = [(_trace_of(modules, call), call) for call in lists[0][1].split(",")]
    kept = [(kind, call) for kind, call in kinds if kind in traces]
    if sorted(str(kind) for kind, _ in kept) != sorted(traces):
        return bundle
    return bundle[: lists[0].start(1)] + ",".join(call for _, call in kept) + bundle[lists[0].end(1) :]


def _modules(bundle: str) -> dict[str, str]:
    """Each module's text, by the call that runs it. The last module tells how they all begin."""
    wrappers = re.findall(_OPENING.format(wrapper=f"({_NAME})"), bundle[-20_000:])
    if not wrappers:
        return {}
    _, *pieces = re.split(_OPENING.format(wrapper=re.escape(wrappers[-1][1])), bundle)
    return {f"{name}()": text for name, text in zip(pieces[::2], pieces[1::2], strict=True)}


def _trace_of(modules: dict[str, str], call: str) -> str | None:
    """Each entry of the list is a module that only passes on another, which names its kind of trace."""
    passes_on = re.search(rf"exports=({_NAME}\(\))}}\)", modules.get(call, ""))
    named = passes_on and re.search(r'moduleType:"trace",name:"(\w+)"', modules.get(passes_on[1], ""))
    return named[1] if named else None


def _parsed_once(bundle: str) -> str:
    """Browsers parse a `(function` while it downloads. They skim an arrow function, and parse it when called."""
    if _LAZY_OPENING in bundle and bundle.rstrip().endswith("return Plotly;\n}));"):
        return bundle.replace(_LAZY_OPENING, _EAGER_OPENING, 1).rstrip().removesuffix(";") + ");"
    return bundle
