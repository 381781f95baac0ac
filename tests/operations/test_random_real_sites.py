"""Seeded sites with contracts, loads, engines, vessels and terms of sale pass the recheck, and never beat hindsight."""

import numpy as np
import pytest

from tests.operations.random_sites import assert_near_hindsight, picker, random_options, replay_below_hindsight
from tests.operations.small import KILN, YEAR, rough_weather
from tests.paper.test_engines import DIESEL
from tests.paper.test_plans import LINES, places
from tests.sites import BATTERY, FREE, ON, load
from twin import Design

SPAN = {"start": f"{YEAR}-01-31", "end": f"{YEAR}-02-01"}


def random_site(seed, folder):
    """Odd seeds have a lossy network. The cell burns the stone that the quarry digs for the kiln."""
    random = np.random.default_rng(seed)
    pick = picker(random)
    dig = {"reaction": {"stone": 1}, "max_tons_per_hour": 3, "kwh_per_ton": 400}
    clean = {"premium_per_ton": 40, "matching": pick("hour", "month", "year"), "exempt_below_price": pick(None, 20)}
    clean |= {"exempt_up_to_output": pick(False, True)}
    limits, flows = pick((0, 0), (1200, 800), (None, 0), (None, None)), {"kwh_per_ton": pick(None, 80)}
    changes = DIESEL | {
        "shortfall_penalty": pick(0, 1),
        "suppliers.town": pick(["diesel"], ["diesel", "stone"]),
        "demand.town.lime": {"tons_per_year": pick(8000, 20_000)},
        "chemicals.stone.price_per_ton": 20,
        "chemicals.lime.delivery": pick("monthly", "steady", "daily", "yearly"),
        "chemicals.lime.spot_per_ton": pick(None, 50, [70, 30] * 6),
        "chemicals.lime.clean": pick(None, clean, clean | {"min_share": 0.6, "on_all_tons": pick(False, True)}),
        "plants.quarry": {
            **KILN,
            "base_chemical": "stone",
            "storage_tons": pick(0, 3),
            "modes": {"dig": dig, "off": {}},
        },
        "plants.kiln.storage_tons": {"stone": 0, "lime": pick(0, 6, 500)},
        f"{ON}.min_stay_hours": pick(1, 1, 6),
        f"{ON}.start_cost": pick(None, 80),
        "generators.cell": {**FREE, "capacity_kw": 400, "fuel": {"chemical": "stone", "tons_per_mwh": 3}},
        "generators.wind.cost_per_mwh": pick(None, 12),
        "generators.wind.carbon_kg_per_mwh": pick(None, 10),
        "batteries.battery": BATTERY,
        "tanks.bin": {**FREE, "chemical": pick("stone", "lime"), "tons": 4, "tons_per_hour": pick(None, 0.5), **flows},
        "loads.works": {"kw": pick(0, 300, "works.csv"), "lost_per_mwh": pick(70, 900)},
    }
    prices, wind = rough_weather(seed, 8760)
    counts = {"kiln": 1, "quarry": 1, "bin": pick(0, 2), "wind": pick(0, 4), "battery": pick(0, 0, 1)}
    counts |= {"engine": pick(0, 1), "cell": pick(0, 2)}
    if limits != (0, 0):
        deal = {"capacity_kw": 700, "price_per_mwh": 30, "available": 2, "capacity_factors": pick(None, "deal.csv")}
        changes, counts = changes | {"contracts.deal": deal}, counts | {"deal": pick(0, 2)}
    where, routes = dict.fromkeys(counts, "site"), {}
    if seed % 2:
        changes |= LINES | {"grid.line.resistance_ohm_per_km": pick(0.3, 1.5), "loads.works.site": pick("a", "b")}
        changes["grid.line.capital_cost_per_km"] = 0
        where = dict.fromkeys(counts, "a") | {name: pick("a", "b") for name in ("wind", "engine")} | {"deal": "pcc"}
        routes = {("a", "pcc"): 1, ("b", pick("a", "pcc")): 1}
    hourly = {"works.csv": {"load_kw": random.uniform(0, 900, 8760).round()}, "deal.csv": {"farm": np.roll(wind, 5)}}
    hourly["wind.csv"] = dict.fromkeys(("a", "b") if routes else ("site",), wind)
    changes |= {"grid.import_limit_kw": limits[0], "grid.export_limit_kw": limits[1]}
    case = load(folder, changes, prices, hourly=hourly, files=places(a=2, b=4))
    design = Design({(where[name], name): count for name, count in counts.items()}, routes)
    return case, design, random_options(random, case, design, (0, 2))


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 33])
def test_a_random_site_keeps_every_rule_and_stays_below_hindsight(seed, tmp_path):
    """With seed 33, engines give less than their fuel because the export is at its limit."""
    case, design, options = random_site(seed, tmp_path)
    replay_below_hindsight(case, design, SPAN, **options)


@pytest.mark.parametrize("seed", [1, 4])
def test_with_foresight_a_random_site_earns_nearly_its_hindsight(seed, tmp_path):
    case, design, _ = random_site(seed, tmp_path)
    assert_near_hindsight(case, design, SPAN)
