"""Hours whose data repeat are solved as one step, where that changes nothing."""

import numpy as np
import pytest
from pytest import approx

from tests.operations.small import YEAR
from tests.sites import BATTERY, FREE, ON, load, units
from twin.case.hourly.history import history
from twin.model.evaluate import evaluate
from twin.planning.scope import Scope
from twin.planning.siting.routes import tidy

OFF = "plants.kiln.modes.off"


def year_of(case):
    hours = history(case, YEAR).periods(case.spec)
    return Scope.of(case, hours, "physical", 1), hours


@pytest.mark.parametrize("seed", range(6))
def test_steps_earn_what_their_hours_do(tmp_path, seed):
    draw, length = np.random.default_rng(seed), 2 + seed % 3
    changes = {
        "year": ("from-rest", "cyclic")[seed % 2],
        "demand": {"town": {"lime": {"tons_per_month": 900}}},
        "chemicals.lime.delivery": "steady",
        "plants.kiln.storage_tons": 6,
        f"{ON}.start_cost": 40,
        f"{ON}.min_stay_hours": 12,
        f"{OFF}.min_stay_hours": (length - 1, 3 * length)[seed // 3],
        "batteries.battery": BATTERY | {"round_trip_efficiency": 0.8},
        "generators": {"wind": FREE | {"capacity_kw": 1000, "capacity_factors": "wind.csv"}},
        "grid.import_limit_kw": 1200,
        "market.tariff.monthly_peak_per_kw": 0.5,
    }
    prices, wind = (np.repeat(draw.uniform(0, most, 60).round(2), length) for most in (250, 1))
    scope, hours = year_of(load(tmp_path, changes, prices, wind))
    hours, design = hours.take(slice(120)), tidy(scope.case, units(kiln=1, battery=1, wind=1), 1)
    steps = scope.without_repeats(hours)
    assert set(steps.weight) == {length}
    assert evaluate(scope.in_order(design, steps)).value == approx(evaluate(scope.in_order(design, hours)).value)


@pytest.mark.parametrize(
    ("changes", "prices", "length"),
    [
        ({}, [10] * 8 + [50] * 16, 4),
        ({}, [10] * 9 + [50] * 15, 3),
        ({}, [10] * 7 + [50] * 17, 1),
        ({f"{ON}.min_stay_hours": 10}, 10, 2),
        ({f"{ON}.ramp_tons_per_hour": 0.1}, 10, 1),
        ({f"{ON}.start_cost": 5, "plants.kiln.modes.warm": {"base_kw": 10}}, 10, 1),
        ({"timezone": "Europe/Berlin"}, 10, 1),
    ],
    ids=["blocks of 8", "blocks of 3", "an odd hour", "a stay", "a ramp", "a third mode", "a change of clocks"],
)
def test_a_step_is_no_longer_than_the_data_and_the_rules_allow(tmp_path, changes, prices, length):
    scope, hours = year_of(load(tmp_path, changes, prices))
    assert set(scope.without_repeats(hours).weight) == {length}
