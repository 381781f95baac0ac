"""A time limit on a plan on hours. Prices change every two hours, which long steps cannot see."""

import pytest
from pytest import approx

from tests.paper.test_plans import LINES, places, planned

PRICES = [20, 20, 300, 300] * 6
ON_HOURS = {"valued_on": "hours", "prices": PRICES}


@pytest.mark.parametrize(("changes", "files"), [({}, None), (LINES, places(a=0, b=2))], ids=["one site", "two sites"])
def test_without_time_the_figures_rest_on_long_steps_and_say_so(tmp_path, changes, files):
    given = changes | {"chemicals.lime.price_per_ton": 400}
    plan = planned(tmp_path, given, files, time_limit=1e-3, **ON_HOURS)
    assert plan.summary["status"] == "time limit"
    assert any("rest on steps of 4 hours" in note for note in plan.summary["notes"])
    assert plan.profit == approx((400 - 160) * 8760 - 10_000, rel=1e-4)


def test_an_ample_limit_changes_nothing(tmp_path):
    plan = planned(tmp_path, time_limit=1e4, **ON_HOURS)
    assert (plan.summary["status"], plan.profit) == ("done", approx(80 * 4380 - 10_000))
