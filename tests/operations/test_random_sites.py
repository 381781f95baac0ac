"""Seeded sites with tight limits, meshes, reactance, long stays and outages must pass the independent recheck."""

import numpy as np
import pytest

from tests.operations.random_sites import picker, random_options
from tests.operations.small import KILN, flat_days, rough_weather, run, small_case
from twin.case.design import Design

ROUTES = [
    [("a", "pcc"), ("b", "a"), ("c", "pcc")],
    [("pcc", "a"), ("a", "b"), ("b", "c")],
    [("a", "pcc"), ("b", "a"), ("c", "b"), ("pcc", "c"), ("a", "c")],
]


def random_site(seed):
    random = np.random.default_rng(seed)
    pick = picker(random)
    slow = {**KILN["modes"]["on"], "min_tons_per_hour": 0.3, "max_tons_per_hour": 0.6, "kwh_per_ton": 700}
    dig = {"reaction": {"stone": 1}, "min_tons_per_hour": 0.5, "max_tons_per_hour": 2, "min_stay_hours": pick(1, 3)}
    dig["power_curve"] = [[0.5, 150], [1, 200], [2, pick(250, 700)]]
    changes = {
        "shortfall_penalty": pick(0, 2),
        "suppliers": pick({}, {"town": ["stone"]}),
        "chemicals.stone.price_per_ton": 20,
        "plants.quarry": {
            **KILN,
            "base_chemical": "stone",
            "storage_tons": pick(5, None),
            "modes": {"dig": dig, "off": {}},
        },
        "plants.kiln.storage_tons": pick(0, 20, None),
        "plants.kiln.modes.slow": {**slow, "min_stay_hours": {"off": pick(1, 8), "on": 2}},
        "plants.kiln.modes.on.min_stay_hours": pick(1, 2, 5),
        "plants.kiln.modes.on.ramp_tons_per_hour": pick(None, 0.2),
        "plants.kiln.modes.off.min_stay_hours": pick(1, 3),
        "grid.pcc_voltage_pu": pick(1, 1.03),
        "grid.line.resistance_ohm_per_km": (resistance := pick(0.2, 1, 2)),
        "grid.line.reactance_ohm_per_km": resistance * pick(0.1, 1, 4),
        "grid.line.capacity_kw": pick(1500, 3000, 20000),
    }
    prices, wind = rough_weather(seed, 800)
    case = small_case(changes, prices, wind, {("town", "lime", month): pick(500, 2000) for month in range(1, 13)})
    units = {(site, asset): int(random.integers(most)) for site in "bc" for asset, most in (("kiln", 3), ("wind", 7))}
    units |= {(site, "quarry"): int(random.integers(2)) for site in "bc"}
    design = Design(units, {route: int(random.integers(1, 3)) for route in pick(*ROUTES)})
    return case, design, random_options(random, case, design, (0, 3), (2, 9, 30)) | {"days": flat_days(60, 0.4)}


@pytest.mark.parametrize("seed", range(5))
def test_a_random_site_keeps_every_rule(seed):
    case, design, options = random_site(seed)
    summary = run(case, design, start="01-30", end="02-01", **options).summary
    if not options["outages"]:
        assert summary["trips"] == summary["vented_tons"] == 0
