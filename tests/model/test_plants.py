"""A ton is worth 100 and takes 1 MWh, so a unit wants to run below a price of 100."""

from pytest import approx

from tests.model.solving import Solved
from tests.tiny import SMELT, hours, tiny_case
from twin.model.chemistry import power_points, yields

ON, OFF = "plants.smelter.modes.on", "plants.smelter.modes.off"


def test_a_unit_is_in_one_mode_at_a_time():
    """Two modes could make 1 t and 2 t an hour. One unit makes 2 t, not 3 t; two units make 4 t."""
    case = tiny_case({"plants.smelter.modes.fast": SMELT | {"max_tons_per_hour": 2}})
    for units in (1, 2):
        solved = Solved(case, hours([10]), {("a", "smelter"): units})
        assert solved.rates() + solved.rates("fast") == approx([2 * units])


def test_minimum_stay_makes_a_one_hour_spike_cost_two_hours():
    """Prices 10, 10, 900, 20, 10. Free to switch, the unit makes 4 t. Held off for two hours, it makes 3 t."""
    prices, running = hours([10, 10, 900, 20, 10]), {f"{ON}.min_tons_per_hour": 1}
    assert Solved(tiny_case(running), prices).rates() == approx([1, 1, 0, 1, 1])
    assert Solved(tiny_case(running | {f"{OFF}.min_stay_hours": 2}), prices).rates() == approx([1, 1, 0, 0, 1])


def test_minimum_stay_depends_on_the_previous_mode():
    """One cheap hour between dear ones earns 90; a second hour on loses 100. Coming from `off` the unit must stay two
    hours, so it passes. With a mode `warm` from which one hour will do, it runs."""
    rules = {f"{ON}.min_tons_per_hour": 1, f"{ON}.min_stay_hours": {"off": 2}}
    prices = hours([200, 200, 10, 200, 200])
    assert Solved(tiny_case(rules), prices).rates().sum() == approx(0)
    assert Solved(tiny_case(rules | {"plants.smelter.modes.warm": {}}), prices).rates().sum() == approx(1)


def test_days_are_not_tied_to_each_other():
    """The same spike as the last hour of a day costs one hour only."""
    case = tiny_case({f"{ON}.min_tons_per_hour": 1, f"{OFF}.min_stay_hours": 2})
    assert Solved(case, hours([10, 10, 900, 20, 10], hour=[0, 1, 2, 0, 1])).rates() == approx([1, 1, 0, 1, 1])


def test_minimum_rate_overshoots_a_small_demand():
    """Demand is 0.3 t, worth 30. The unit must make 0.5 t for 5, and does. At a price of 70 that costs 35: it idles."""
    case = tiny_case({f"{ON}.min_tons_per_hour": 0.5}, {("town", "metal", 1): 0.3})
    assert Solved(case, hours([10])).rates() == approx([0.5])
    assert Solved(case, hours([70])).rates() == approx([0])
    assert Solved(case, hours([70]), whole_modes=False).rates() == approx([0.3])


def test_ramp_limits_the_turndown_for_a_dear_hour():
    """Prices 10, 150, 10, 10, with a stop too long to pay. Free, the unit drops to 0.2. With a ramp of 0.3 it drops to
    0.7: going lower saves 50 a ton and costs 90 a ton on each side."""
    rules, prices = {f"{ON}.min_tons_per_hour": 0.2, f"{OFF}.min_stay_hours": 3}, hours([10, 150, 10, 10])
    assert Solved(tiny_case(rules), prices).rates() == approx([1, 0.2, 1, 1])
    assert Solved(tiny_case(rules | {f"{ON}.ramp_tons_per_hour": 0.3}), prices).rates() == approx([1, 0.7, 1, 1])


def test_a_unit_enters_and_leaves_a_mode_at_any_rate():
    case = tiny_case({f"{ON}.min_tons_per_hour": 0.2, f"{ON}.ramp_tons_per_hour": 0.1})
    assert Solved(case, hours([900, 10, 900])).rates() == approx([0, 1, 0])


def test_stoichiometry_and_handling_power():
    """2 ore (50) -> 1 metal (80) + 1 gas (20): a ton of metal takes 1.25 t of ore and gives 0.25 t of gas. Handling of
    400 kWh a ton of gas and 40 a ton of ore adds 150 kWh to the cell's 1,000."""
    case = tiny_case(
        {
            "chemicals.metal.molar_mass": 80,
            "chemicals.gas": {"molar_mass": 20, "price_per_ton": 0},
            f"{ON}.reaction": {"ore": -2, "metal": 1, "gas": 1},
            "plants.smelter.handling_kwh_per_ton": {"gas": 400, "ore": 40},
        }
    )
    assert yields(case.spec, "smelter", "on") == approx({"ore": -1.25, "metal": 1, "gas": 0.25})
    solved = Solved(case, hours([10]))
    assert solved.power() == approx([1.15])
    assert solved.tons("purchased")["a", "mine", "ore", 1] == approx(1.25)
    assert solved.tons("stock")["a", "gas", 1] == approx(0.25)


def curve(points, demand=1000.0, storage=None, **rules):
    mode = {"reaction": SMELT["reaction"], "max_tons_per_hour": 1, "power_curve": points, **rules}
    return tiny_case({ON: mode, "plants.smelter.storage_tons": storage}, {("town", "metal", 1): demand})


def test_power_curve_stops_at_its_bend():
    """The first half ton takes 0.4 MWh and the second 1.2. At a price of 50 the second costs 60 and earns 50."""
    case = curve([[0, 0], [0.5, 400], [1, 1600]])
    for whole_modes in (True, False):
        solved = Solved(case, hours([50, 30]), whole_modes=whole_modes)
        assert (solved.rates(), solved.power()) == (approx([0.5, 1]), approx([0.4, 1.6]))


def test_power_curve_is_exact_when_wasting_power_pays():
    """Storage and demand allow 0.5 t. At a negative price the chord's 0.8 MW would pay better than the curve's 0.4."""
    case = curve([[0, 0], [0.5, 400], [1, 1600]], demand=0.5, storage=0)
    assert Solved(case, hours([-50])).power() == approx([0.4])


def test_concave_power_curve_is_exact():
    """Half a ton takes 0.8 MWh on the curve, though the chord to (1 t, 1 MWh) says 0.5."""
    assert Solved(curve([[0, 0], [0.5, 800], [1, 1000]], demand=0.5), hours([10])).power() == approx([0.8])


def test_power_points_cut_the_curve_to_the_rate_limits():
    spec = curve([[0, 0], [0.5, 400], [1.5, 2400]], min_tons_per_hour=0.25).spec
    assert power_points(spec, "smelter", "on") == [approx((0.25, 0.2)), approx((0.5, 0.4)), approx((1, 1.4))]
