import re
from inspect import signature
from pathlib import Path

import twin


def test_the_manual_lists_exactly_the_public_names():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    table = page[page.index("| Job | Functions") : page.index("Keywords match")]
    assert sorted(re.findall(r"`(\w+)`", table)) == twin.__all__
    assert all(getattr(twin, name) is not None for name in twin.__all__)


def test_out_is_taken_by_position_after_a_runs_inputs():
    def by_position(function):
        return [name for name, one in signature(function).parameters.items() if one.kind is one.POSITIONAL_OR_KEYWORD]

    assert by_position(twin.validate) == ["plan", "out"]
    assert by_position(twin.replay) == ["plan", "year", "out"]
    assert by_position(twin.dispatch) == ["plan", "state", "forecast", "out"]
    assert by_position(twin.whatif) == ["plan", "scenarios", "out"]
