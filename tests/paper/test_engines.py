"""Engines, fuel cells and the cost of generating, in hindsight and in a replay."""

import pytest
from pytest import approx

from tests.paper.test_contracts_and_loads import WORKS, premium
from tests.paper.test_plans import LINES, places
from tests.sites import FREE, OFF_GRID, ON, day, earned, load, outage, replay, units
from twin import Design
from twin.operations.recheck.audit import find_faults
from twin.runs.operated import site_as_data

DIESEL = {
    "chemicals.diesel": {"molar_mass": 1, "price_per_ton": 200},
    "suppliers.town": ["stone", "diesel"],
    "generators.engine": {
        **FREE,
        "capacity_kw": 1000,
        "cost_per_mwh": 10,
        "fuel": {"chemical": "diesel", "tons_per_mwh": 0.25},
    },
}
"""A MWh costs 60."""


def lime_cell(tons_per_mwh):
    return {
        "generators.cell": {**FREE, "capacity_kw": 1000, "fuel": {"chemical": "lime", "tons_per_mwh": tons_per_mwh}}
    }


def test_an_engine_runs_where_the_price_is_above_its_cost(tmp_path):
    """At 50 the kiln earns 100 on the grid. At 90 it earns 20, and each of three engines gains 30."""
    case, design = load(tmp_path, DIESEL, [50, 90]), units(kiln=1, engine=3)
    assert earned(case, design) == approx([12 * (100 + 20 + 90)] * 2)
    summary = replay(case, design).summary
    assert summary["breakdown"]["variable_operating"] == approx(-360)
    assert summary["flows"]["burnt_tons"] == approx({"diesel": 9})


def test_an_engine_carries_the_plant_through_an_outage(tmp_path):
    """For three hours the kiln pays 60 in place of 10. With one of two engines out too, it makes half as much."""
    case, design = load(tmp_path, DIESEL | {f"{ON}.start_cost": 1}), units(kiln=1, engine=2)
    alone, both = (
        replay(case, design, outages=[outage("grid"), *more]).summary
        for more in ([], [outage("generator", "site/engine", count=1)])
    )
    assert [alone["profit"], both["profit"]] == approx([21 * 180 + 3 * 80 - 1, 21 * 180 + 3 * 40 - 1])
    assert alone["trips"] == both["trips"] == 0


def test_an_engine_alone_runs_an_off_grid_site(tmp_path):
    case = load(tmp_path, {"generators": {}, "planning.years": [2023]} | DIESEL | OFF_GRID)
    assert earned(case, units(kiln=1, engine=2)) == approx([24 * 80] * 2)


def test_a_fuel_cell_burns_the_sites_own_stock(tmp_path):
    """In a windy hour the kiln makes 2 t. In the calm after it, 1.5 t of them spare the works' 500."""
    case = load(tmp_path, OFF_GRID | lime_cell(1.5) | {"loads.works": WORKS}, wind=[1, 0])
    assert earned(case, units(kiln=1, wind=3, cell=1)) == approx([12 * 50] * 2)


def test_power_from_a_bought_fuel_is_not_clean(tmp_path):
    """Off-grid, 1 MW of wind makes a clean ton, and the engine one that is not."""
    case = load(tmp_path, DIESEL | OFF_GRID | premium(), wind=1)
    assert earned(case, units(kiln=1, wind=1, engine=1)) == approx([24 * (120 + 40)] * 2)


def test_burning_the_product_to_make_it_earns_nothing(tmp_path):
    """A ton gives just the power that makes one. Nobody buys any, so only a premium on burnt tons could pay."""
    changes = OFF_GRID | lime_cell(1) | premium() | {"demand": {}, "chemicals.lime.disposal_per_ton": 0}
    assert earned(load(tmp_path, changes, wind=1), units(kiln=1, wind=1, cell=1)) == approx([0, 0], abs=1e-6)


def test_bought_tons_count_as_burnt_first(tmp_path):
    """The cell gets 1 MWh from 0.5 t. The site's own cost 100 in sales, and bought ones 100 and a MWh unmatched.

    In the calm, the stock is empty. Half a ton is bought and burnt for the works, which spoils one of the two tons of
    the windy hour. Making the fuel with the cell's own power would leave too little for the works.
    """
    changes = OFF_GRID | lime_cell(0.5) | premium() | {"loads.works": WORKS, "suppliers.town": ["stone", "lime"]}
    changes |= {"plants.kiln.storage_tons": 0, f"{ON}.min_tons_per_hour": 2}
    summary = replay(load(tmp_path, changes, wind=[1, 0]), units(kiln=1, wind=3, cell=1)).summary
    assert summary["profit"] == approx(12 * (200 - 50 + 20))
    assert summary["clean"]["lime"]["tons"] == approx(24)


def test_curtailed_power_costs_nothing(tmp_path):
    """3 MW of wind cost 30 a MWh. At 50 they all run, and at 20 the kiln imports."""
    case = load(tmp_path, {"generators.wind.cost_per_mwh": 30}, [50, 20], 1)
    assert earned(case, units(kiln=1, wind=3)) == approx([12 * (200 + 50 - 90 + 160)] * 2)


@pytest.mark.parametrize("forecast", ["same-day", "persistence"])
def test_the_dearer_generator_is_curtailed_first_and_each_counts_its_carbon(tmp_path, forecast):
    """Of 2 MW, the free turbine gives 1.5 MW, and the one at 30 the rest. In the last hour the engines give all."""
    dear = {**FREE, "capacity_kw": 1500, "capacity_factors": "wind.csv", "cost_per_mwh": 30, "carbon_kg_per_mwh": 100}
    changes = OFF_GRID | DIESEL | {"generators.dear": dear, "generators.wind.capacity_kw": 1500}
    case = load(tmp_path, changes | {"generators.engine.carbon_kg_per_mwh": 800}, wind=day(*[1] * 23, 0))
    summary = replay(case, units(kiln=1, wind=1, dear=1, engine=2), forecast=forecast).summary
    assert summary["profit"] == approx(23 * 185 + 80)
    assert summary["emissions"]["co2_tons"] == approx(23 * 0.05 + 1.6)


def test_engines_spill_only_planned_losses_that_nothing_else_can_take(tmp_path):
    """Four engines feed the kiln over a line. From 02:00 to 05:00 the grid is out.

    They may give less than their fuel in those hours, but not a tenth less. With the grid to take a surplus,
    even a thousandth is a fault.
    """
    changes = DIESEL | LINES | {"grid.line.resistance_ohm_per_km": 0.3, "grid.line.capacity_kw": 5000}
    case = load(tmp_path, changes, 90, hourly={"wind.csv": {"a": 0, "b": 0}}, files=places(a=2, b=4))
    design = Design({("a", "kiln"): 1, ("b", "engine"): 4}, {("a", "pcc"): 1, ("b", "a"): 1})
    data = replay(case, design, outages=[outage("grid")])
    engines = data.tables["engines"]
    spilt = engines["fuel_tons"] / 0.25 - engines["output_mw"]
    assert (spilt > 1e-4).tolist() == [2 <= hour < 5 for hour in range(24)]

    def is_caught(hour, share):
        tampered = engines.assign(output_mw=engines["output_mw"] * (1 - share * (engines.index == hour)))
        faults = find_faults(site_as_data(case, design), data.summary, data.tables | {"engines": tampered})
        return any("its output is not its fuel's" in fault for fault in faults)

    assert is_caught(3, 0.1) and is_caught(12, 0.001)
