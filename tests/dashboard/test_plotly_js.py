"""The browser tests draw every page with the shortened script."""

import re

from dashboards import _plotly_js

KINDS = [f"kind{number}" for number in range(30)]
BUNDLE = (
    "".join(
        f'var _{kind}=W((a,b)=>{{b.exports={{moduleType:"trace",name:"{kind}"}}}});'
        f"var {kind}=W((a,b)=>{{b.exports=_{kind}()}});"
        for kind in KINDS
    )
    + f"var all=W((a,b)=>{{core.register([{','.join(f'{kind}()' for kind in KINDS)}])}});"
)


def test_only_the_list_of_traces_changes():
    before, _, after = _plotly_js.with_only(BUNDLE, ("kind7", "kind2")).partition("register(")
    assert BUNDLE.startswith(before)
    assert after == "[kind2(),kind7()])});"


def test_idle_modules_go_unless_they_hold_an_es_module_that_is_started():
    holder = "var holder=W((a,b)=>{});var colour,start=E(()=>{colour=_kind3()});"
    bundle = "let opening;" + holder + BUNDLE.replace("exports=_kind7()", "exports=_kind7()});var x=E(()=>{start()")
    kept = _plotly_js.without_idle_modules(_plotly_js.with_only(bundle, ("kind7",)))
    assert kept.startswith("let opening;")
    assert re.findall(r"var (\w+)=W", kept) == ["holder", "_kind3", "_kind7", "kind7", "all"]


def test_a_bundle_that_is_not_understood_is_left_whole():
    assert _plotly_js.with_only(BUNDLE, ("kind7", "bar")) == BUNDLE
    for other in ("", BUNDLE * 2, BUNDLE.replace("(a,b)=>", "function(a,b)")):
        assert _plotly_js.with_only(other, ("kind7",)) == other
