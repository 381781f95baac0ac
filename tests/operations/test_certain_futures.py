"""Where every day is like the last, a replay must come near the exact optimum in whole units."""

from datetime import date

import numpy as np
import pytest

from tests.operations.random_sites import picker
from tests.operations.small import YEAR
from tests.sites import BATTERY, FREE, OFF_GRID, ON, QUARRY, load, replay, units, with_demand_from, with_peak_charges
from twin.case.hourly.history import clock, history
from twin.model.assemble import Detail, Investments, assemble
from twin.model.clean import choices_of, claims_of
from twin.model.solver.problem import Settings
from twin.model.timeline import Timeline
from twin.operations.calendar import Calendar

DAYS = 7
"""Nearly twice the look ahead, so that the first days depend on the tail."""


def random_case(seed, folder, has_spikes=False):
    """With spikes, power costs 400 or 5,000 for four hours a day, and the connection has no limit."""
    random = np.random.default_rng(seed)
    pick = picker(random)
    shape = lambda *options: np.repeat([pick(*options) for _ in range(4)], 6)  # noqa: E731
    is_chain, usage = pick(False, False, True), pick(0.4, 0.7, 1.2)
    changes = {
        **(QUARRY if is_chain else {}),
        "shortfall_penalty": pick(0, 1),
        "chemicals.lime.delivery": pick("monthly", "steady"),
        "demand.town.lime.tons_per_month": 744 * usage * (1 if is_chain else 2),
        "plants.kiln.storage_tons": {"stone": 0, "lime": pick(0, 10, 500)},
        f"{ON}.min_tons_per_hour": pick(0.2, 0.6, 1),
        f"{ON}.min_stay_hours": pick(1, 1, 5, 12),
        f"{ON}.start_cost": pick(None, 200, 3000),
        f"{ON}.ramp_tons_per_hour": pick(None, 0.4),
        "plants.kiln.modes.off.min_stay_hours": pick(1, 6, 20),
        "batteries.battery": BATTERY | {"round_trip_efficiency": 0.8},
        "tanks.silo": {**FREE, "chemical": "lime", "tons": 6},
    }
    if pick(True, True, True, False):
        changes |= {"grid.import_limit_kw": pick(1200, 5000), "grid.export_limit_kw": pick(0, 1000)}
        changes |= {"market.tariff": pick(None, {"monthly_peak_per_kw": 6}, {"yearly_peak_per_kw": 50})}
        premium = {"premium_per_ton": 40, "matching": pick("hour", "month"), "min_share": pick(0, 0.8)}
        changes |= {} if is_chain else {"chemicals.lime.clean": pick(None, premium)}
    else:
        changes |= OFF_GRID
    prices, wind = shape(10, 25, 60, 150), shape(0, 0.3, 0.6, 1)
    counts = {"kiln": 1, "wind": pick(2, 4), "battery": pick(0, 1), "silo": pick(0, 1)}
    counts |= {"quarry": 1, "bin": pick(0, 2)} if is_chain else {}
    if has_spikes:
        changes = {key: value for key, value in changes.items() if key not in OFF_GRID and not key.startswith("grid.")}
        prices.reshape(6, 4)[pick(0, 2, 4)] = pick(400, 5000)
    return load(folder, changes, prices, wind), units(**counts)


def optimum(case, design):
    """The span's sales, the most that HiGHS finds whole units to earn in it, and its bound on that."""
    calendar = Calendar(date(YEAR, 1, DAYS), clock(case))
    hours = history(case, YEAR).periods(case.spec).take(slice(calendar.end))
    monthly, yearly = case.spec.market.peak_per_mw
    case = with_peak_charges(case, monthly * DAYS / 31, yearly * DAYS / 365)
    case = with_demand_from(case, calendar, 0)
    sales, found = 100 * sum(case.demand.values()), []
    for claims in choices_of(case.spec, claims_of(case.spec, ["kiln"])):
        model = assemble(case, Investments.of(design), Timeline.of_hours(hours), Detail("whole", claims=claims))
        found.append(model.problem("the optimum").solve(Settings(absolute_gap=2e-3 * sales, nodes=100)))
    return sales, max(one.objective for one in found), max(one.bound for one in found)


@pytest.mark.parametrize("has_spikes", [False, True])
def test_replays_of_certain_futures_are_near_the_optimum_and_never_above_it(tmp_path, has_spikes):
    """Each may lose 2% of its sales. Two may lose up to 5%, since one start or peak is that much of a week.

    Prices and wind change every six hours, which the scenarios' steps of four do not follow.
    """
    losses = []
    for seed in range(12):
        case, design = random_case(seed, tmp_path / str(seed), has_spikes)
        sales, best, bound = optimum(case, design)
        profit = replay(case, design, end=f"{YEAR}-01-{DAYS:02}").summary["profit"]
        assert best - 0.05 * sales <= profit <= bound + 1e-5 * sales, seed
        losses.append((best - profit) / sales)
    assert sorted(losses)[-3] <= 0.02
    assert np.mean(losses) <= 0.01
