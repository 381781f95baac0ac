import shutil

import pytest

import twin
from tests.operations.small import YEAR, flat_days, rough_weather, small_case, write_plan
from twin.case.design import Design

CHANGES = {
    "shortfall_penalty": 1,
    "chemicals.stone.price_per_ton": 10,
    "chemicals.lime.transport_per_ton_km": 0.5,
    "plants.kiln.fixed_cost_per_year": 50_000,
    "plants.kiln.capital_cost": 1e6,
    "plants.kiln.storage_tons": 500,
    "plants.kiln.modes.on.ramp_tons_per_hour": 0.3,
    "plants.kiln.modes.on.min_stay_hours": 3,
    "plants.kiln.modes.off.min_stay_hours": 3,
    "grid.line.resistance_ohm_per_km": 0.3,
    "grid.line.reactance_ohm_per_km": 0.1,
}
DESIGN = Design({("a", "kiln"): 2, ("b", "wind"): 4}, {("a", "pcc"): 1, ("b", "a"): 1})
SPAN = {"year": YEAR, "start": f"{YEAR}-01-29", "end": f"{YEAR}-02-03"}


@pytest.fixture(scope="session")
def plan(tmp_path_factory):
    demand = {("town", "lime", month): 2000 for month in range(1, 13)}
    case = small_case(CHANGES, *rough_weather(0, 8760), demand)
    return write_plan(tmp_path_factory.mktemp("operations") / "plan", case, DESIGN, flat_days(60, 0.4))


@pytest.fixture(scope="session")
def replayed(plan):
    """Six days across a month's end. Copy the folder before changing it."""
    return twin.replay(plan, out=plan.parent / "replay", **SPAN)


@pytest.fixture
def copy(replayed, tmp_path):
    """A copy of the test module's replay, which a test may change."""
    return twin.load_replay(shutil.copytree(replayed.path, tmp_path / "copy"))
