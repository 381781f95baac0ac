from pytest import approx

from tests.model.solving import Solved
from tests.tiny import PLANT, SMELT, hours, place, tiny_case
from twin.model.money import annuity

CHEAP_THEN_DEAR = hours([10, 80], month=[1, 2], hour=[0, 0], weight=10)


def test_stock_carries_cheap_output_into_the_next_month():
    """February wants 8 t. January makes them at 10 instead of 80."""
    solved = Solved(tiny_case(demand={("town", "metal", 2): 8}), CHEAP_THEN_DEAR)
    assert solved.rates() == approx([0.8, 0])
    assert [solved.tons("stock")["a", "metal", month] for month in (1, 2)] == approx([8, 0])


def test_storage_limit_grows_with_the_units():
    """With room for 3 t a unit, one unit stores 3 t and makes 5 t in February; two store 6 t."""
    case = tiny_case({"plants.smelter.storage_tons": 3}, {("town", "metal", 2): 8})
    assert Solved(case, CHEAP_THEN_DEAR).rates() == approx([0.3, 0.5])
    assert Solved(case, CHEAP_THEN_DEAR, {("a", "smelter"): 2}).rates() == approx([0.6, 0.2])


def test_a_late_ton_cannot_meet_an_early_demand():
    """January wants 14 t and can make 10. The 4 t short cost twice their price: 1,000 - 800."""
    solved = Solved(tiny_case({"shortfall_penalty": 2}, {("town", "metal", 1): 14}), CHEAP_THEN_DEAR)
    assert solved.tons("shortfall")["town", "metal", 1] == approx(4)
    assert solved.accounts["materials"] == approx(200)


def test_the_five_accounts():
    """10 t sold at 100 from ore at 20: 800. Freight: 20 km at 0.5 and 3 km at 2, from the nearer mine: 160. Power: 10
    MWh at 10. Fixed: 70 for the plant, and 2 circuits of 10 km at 3. Capital, free of interest over 10 years: 5,000
    for the plant and 20 circuit-km at 40."""
    changes = {
        "chemicals.ore": {"molar_mass": 50, "price_per_ton": 20, "transport_per_ton_km": 2},
        "chemicals.metal.transport_per_ton_km": 0.5,
        "suppliers.town": ["ore"],
        "plants.smelter.capital_cost": 5000,
        "plants.smelter.fixed_cost_per_year": 70,
        "grid.line.capital_cost_per_km": 40,
        "grid.line.fixed_cost_per_km_year": 3,
    }
    solved = Solved(tiny_case(changes), hours([10], weight=10), circuits={("a", "pcc"): 2})
    expected = {"materials": 800, "transport": -160, "electricity": -100, "fixed_operating": -130, "capital": -580}
    assert solved.accounts == approx(expected, abs=0.01)


def test_annuity():
    """1,000 at 10% over two years is 576.19 a year: 1,100 - 576.19 = 523.81, and 523.81 * 1.1 = 576.19."""
    assert 1000 * annuity(0.1, 2) == approx(576.19, abs=0.005)


def two_stages(suppliers):
    return {
        "suppliers.mine": suppliers,
        "chemicals.wire": {"molar_mass": 50, "price_per_ton": 500},
        "plants.mill": PLANT
        | {"base_chemical": "wire", "modes": {"on": SMELT | {"reaction": {"metal": -1, "wire": 1}}, "off": {}}},
    }


def test_one_plant_feeds_another_at_the_same_site_only():
    case = tiny_case(two_stages(["ore"]), {("town", "wire", 1): 5}, {"b": place("site", 12)})
    lines = {("a", "pcc"): 1, ("b", "pcc"): 1}
    for site, tons in (("a", 1), ("b", 0)):
        solved = Solved(case, hours([10]), {("a", "smelter"): 1, (site, "mill"): 1}, lines)
        assert solved.rates(group=(site, "mill")) == approx([tons])


def test_bought_goods_are_not_resold():
    """Metal can be bought, and 5 t are wanted on pain of a penalty. The site delivers only the 1 t that it makes."""
    case = tiny_case(two_stages(["ore", "metal"]) | {"shortfall_penalty": 2}, {("town", "metal", 1): 5})
    solved = Solved(case, hours([10]), {("a", "smelter"): 1, ("a", "mill"): 1})
    assert solved.tons("shortfall")["town", "metal", 1] == approx(4)
