"""The script that draws the figures: the installed Plotly's own, cut down to the kinds of trace that we use.

Plotly's bundle starts by running the code of some fifty kinds of trace, WebGL and map libraries included, which was
half of a browser's first visit. Its modules run only when they are called, so shortening the one list that registers
the traces is safe, and is what Plotly's own partial bundles do. Removing the text of the modules that this leaves idle
rests on how the bundle is laid out, so that is done only for releases that the browser tests have passed on.
"""

from __future__ import annotations

import re
import zlib
from functools import cache
from importlib.resources import files

TRACES = ("bar", "heatmap", "sankey")
"""Besides `scatter`, which Plotly always has."""
TESTED_RELEASES = ("plotly.js v4.1.",)

_NAME = r"[\w$]+"
_OPENING = rf"var ({_NAME})={{wrapper}}\((?=\([\w$,]*\)=>|{_NAME}=>)"
_REGISTER = re.compile(rf"\.register\(\[((?:{_NAME}\(\),){{20,}}{_NAME}\(\))\]\)")
_CALL = re.compile(rf"(?<![\w$.])({_NAME})\(\)")
_COMPILE_AT_ONCE = "//# allFunctionsCalledOnLoad\n"
"""Chromium then compiles the script while it downloads, and not piece by piece while the page waits."""


@cache
def script() -> str:
    whole = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    shortened = with_only(whole, TRACES)
    if shortened != whole and any(release in whole[:100] for release in TESTED_RELEASES):
        return _COMPILE_AT_ONCE + without_idle_modules(shortened)
    return shortened


def version() -> str:
    """Changes with the script, so that a browser may keep it for good."""
    return f"{zlib.crc32(script().encode()):x}"


def with_only(bundle: str, traces: tuple[str, ...]) -> str:
    """`bundle` registering only `traces`, or unchanged unless each of them is found exactly once."""
    lists = list(_REGISTER.finditer(bundle))
    if len(lists) != 1:
        return bundle
    modules = _modules(bundle)
    kinds = [(_trace_of(modules, name), name) for name in _CALL.findall(lists[0][1])]
    kept = [(kind, name) for kind, name in kinds if kind in traces]
    if sorted(str(kind) for kind, _ in kept) != sorted(traces):
        return bundle
    return bundle[: lists[0].start(1)] + ",".join(f"{name}()" for _, name in kept) + bundle[lists[0].end(1) :]


def without_idle_modules(bundle: str) -> str:
    """Keep the modules that the last one calls, directly or not.

    A module's text may end with ES modules, each of which has a function that starts it. Calling that keeps it too.
    """
    modules = _modules(bundle)
    holder = {start: name for name, text in modules.items() for start in _es_modules(text)}
    holder |= {name: name for name in modules}
    needed, waiting = set[str](), {next(reversed(modules))}
    while waiting:
        needed.add(name := waiting.pop())
        waiting |= {holder[called] for called in _CALL.findall(modules[name]) if called in holder} - needed
    opening = bundle[: len(bundle) - sum(map(len, modules.values()))]
    return opening + "".join(text for name, text in modules.items() if name in needed)


def _modules(bundle: str) -> dict[str, str]:
    """Each module's text up to the next one, by name. The last module tells how they all begin."""
    wrappers = re.findall(_OPENING.format(wrapper=f"({_NAME})"), bundle[-20_000:])
    if not wrappers:
        return {}
    found = list(re.finditer(_OPENING.format(wrapper=re.escape(wrappers[-1][1])), bundle))
    ends = [*(one.start() for one in found[1:]), len(bundle)]
    return {one[1]: bundle[one.start() : end] for one, end in zip(found, ends, strict=True)}


def _es_modules(text: str) -> list[str]:
    starts = re.finditer(rf"={_NAME}\(\(\)=>", text)
    return [name for start in starts for name in re.findall(rf"{_NAME}$", text[start.start() - 8 : start.start()])]


def _trace_of(modules: dict[str, str], name: str) -> str | None:
    """Each entry of the list is a module that only passes on another, which names its kind of trace."""
    passes_on = re.search(rf"exports=({_NAME})\(\)}}\)", modules.get(name, ""))
    named = passes_on and re.search(r'moduleType:"trace",name:"(\w+)"', modules.get(passes_on[1], ""))
    return named[1] if named else None
