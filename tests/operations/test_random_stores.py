"""Seeded sites with limits, stores, starts, tariffs and premiums pass the recheck, and never beat hindsight."""

import numpy as np
import pytest

from tests.operations.random_sites import assert_near_hindsight, picker, random_options, replay_below_hindsight
from tests.operations.small import KILN, YEAR, rough_weather, small_case
from tests.sites import BATTERY, FREE, ON, load
from twin import Design

SPAN = {"start": f"{YEAR}-01-30", "end": f"{YEAR}-02-01"}


def random_site(seed, folder):
    """Odd seeds have a lossy network."""
    random = np.random.default_rng(seed)
    pick = picker(random)
    dig = {"reaction": {"stone": 1}, "min_tons_per_hour": pick(0, 0.5), "max_tons_per_hour": 2, "kwh_per_ton": 400}
    modes = {"dig": dig | {"cost_per_hour": pick(None, 5)}, "off": {}}
    clean = {"premium_per_ton": 40, "matching": pick("hour", "month", "year"), "exempt_below_price": pick(None, 20)}
    tariff = {"import_fee_per_mwh": pick(0, 9), "export_fee_per_mwh": pick(0, 4), "yearly_peak_per_kw": pick(0, 1)}
    limits = pick((0, 0), (0, 0), (1200, 800), (None, 0), (0, None), (None, None))
    changes = {
        "shortfall_penalty": pick(0, 1),
        "suppliers": pick({}, {}, {"town": ["stone"]}),
        "chemicals.stone.price_per_ton": 20,
        "chemicals.stone.disposal_per_ton": pick(None, 3),
        "chemicals.lime.delivery": pick("monthly", "steady"),
        "chemicals.lime.clean": pick(None, clean, clean | {"min_share": 0.6}),
        "plants.quarry": {**KILN, "base_chemical": "stone", "storage_tons": pick(0, 3), "modes": modes},
        "plants.kiln.storage_tons": {"stone": 0, "lime": pick(0, 6, 500)},
        f"{ON}.min_stay_hours": pick(1, 1, 4, 12),
        f"{ON}.ramp_tons_per_hour": pick(None, 0.3),
        f"{ON}.start_cost": pick(None, 80, {"off": 200}),
        f"{ON}.base_kw": pick(0, 100),
        "plants.kiln.modes.off.min_stay_hours": pick(1, 5),
        "batteries": {"battery": BATTERY | {"round_trip_efficiency": pick(1, 0.8), "wear_per_mwh": pick(None, 4)}},
        "tanks": {"bin": {**FREE, "chemical": "stone", "tons": 4}},
        "grid.import_limit_kw": limits[0],
        "grid.export_limit_kw": limits[1],
        "market.tariff": pick(None, tariff),
    }
    if pick(True, False):
        changes |= {"plants.kiln.modes.warm": {"base_kw": 150}, f"{ON}.after": pick(None, ["warm"])}
    weather, tons = rough_weather(seed, 8760), pick(700, 2500)
    counts = {"kiln": pick(1, 2), "quarry": 1, "bin": pick(0, 2), "wind": pick(3, 8), "battery": pick(0, 1, 3)}
    if seed % 2:
        changes |= {"grid.line.resistance_ohm_per_km": pick(0.3, 1.5), "grid.line.capacity_kw": pick(2500, 20_000)}
        case = small_case(changes, *weather, {("town", "lime", month): tons for month in range(1, 13)})
        places = dict.fromkeys(counts, "a") | {"wind": pick("a", "b"), "battery": pick("a", "b")}
        routes = {("a", "pcc"): 1, ("b", pick("a", "pcc")): 1}
    else:
        case = load(folder, changes | {"demand.town.lime.tons_per_month": tons}, *weather)
        places, routes = dict.fromkeys(counts, "site"), {}
    design = Design({(places[name], name): count for name, count in counts.items()}, routes)
    return case, design, random_options(random, case, design, (0, 0, 2))


@pytest.mark.parametrize("seed", [1, 2, 3, 6])
def test_a_random_site_keeps_every_rule_and_stays_below_hindsight(seed, tmp_path):
    case, design, options = random_site(seed, tmp_path)
    summary, _ = replay_below_hindsight(case, design, SPAN, **options)
    assert summary["vented_tons"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 3])
def test_with_foresight_a_random_site_earns_nearly_its_hindsight(seed, tmp_path):
    case, design, _ = random_site(seed, tmp_path)
    assert_near_hindsight(case, design, SPAN)
