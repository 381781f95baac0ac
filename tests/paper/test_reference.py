"""The one-site cases and the tiny faulty ones, against the figures of an independent model."""

from statistics import mean

import pytest
from pytest import approx

import twin
from twin.analysis.hindsight import hindsight_profit
from twin.case.design_file import read_design
from twin.case.hourly.history import history
from twin.model.scale import sales
from twin.operations.microgrid import Microgrid

pytestmark = pytest.mark.reference

SHARE_OF_SALES = {"ammonia-flexible": 1e-4, "ammonia": 1e-3, "hydrogen": 5e-4}
MATCHING, UNCLEAN = "chemicals.H2.clean.matching=", "chemicals.H2.clean=null"


@pytest.mark.parametrize(
    ("name", "design", "batteries", "setting", "years", "expected"),
    [
        ("ammonia-flexible", "ammonia-flexible", 0, None, [2013], 7_033_747),
        ("ammonia", "ammonia-foresight", 0, None, [2011, 2012, 2013], 8_633_952),
        ("ammonia", "ammonia-foresight", 0, None, [2014], 8_556_343),
        ("ammonia", "ammonia-foresight", 0, None, [2015], 2_854_592),
        ("ammonia", "ammonia-foresight", 0, None, [2016], 5_682_851),
        ("ammonia", "ammonia-buffered", 0, None, [2014], 9_019_432),
        ("ammonia", "ammonia-buffered", 0, None, [2015], 3_017_227),
        ("ammonia", "ammonia-buffered", 0, None, [2016], 6_020_681),
        ("hydrogen", "hydrogen", 0, None, [2014, 2015, 2016], 17_540_996),
        ("hydrogen", "hydrogen", 0, None, [2017], 17_881_372),
        ("hydrogen", "hydrogen", 0, None, [2018], 17_930_521),
        ("hydrogen", "hydrogen", 0, f"{MATCHING}month", [2017], 21_174_900),
        ("hydrogen", "hydrogen", 0, f"{MATCHING}year", [2017], 22_626_952),
        ("hydrogen", "hydrogen", 10, None, [2017], 16_969_913),
        ("hydrogen", "hydrogen-grid-only", 0, UNCLEAN, [2017], 6_156_489),
        ("hydrogen", "hydrogen-grid-only", 0, UNCLEAN, [2018], 5_370_846),
    ],
)
def test_hindsight_of_one_site(reference, name, design, batteries, setting, years, expected):
    folder = reference / "cases" / "one-site"
    case = twin.load_case(folder / f"{name}.yaml", [setting] if setting else [])
    built = twin.Design(
        {("site", "battery"): batteries, **read_design(folder / "designs" / f"{design}.yaml", case).units}
    )
    profit = mean(hindsight_profit(Microgrid(case, built), history(case, y).periods(case.spec), True) for y in years)
    assert profit == approx(expected, abs=SHARE_OF_SALES[name] * sales(case))


@pytest.mark.parametrize(
    ("name", "end", "expected", "share"),
    [
        ("no-tank", "12-31", 324_360, 1e-4),
        ("long-stay", "01-31", 0, 0),
        ("long-down-time", "01-31", 14_332, 0.02),
        ("weak-currency", "12-31", 16_000 * 337_310, 1e-4),
        ("money-in-millions", "01-31", 0.010889, 1e-3),
        ("part-year", "03-31", 60_773, 1e-3),
        ("by-product", "01-31", 0, 0),
        ("gate-fee", "12-31", 468_710, 1e-4),
        ("site-at-pcc", "12-31", 337_450, 1e-5),
    ],
)
def test_a_tiny_case_earns_what_it_should(reference, tmp_path, name, end, expected, share):
    plan = twin.plan(reference / "faults" / name, tmp_path / "plan", jobs=1)
    summary = twin.replay(plan, 2023, tmp_path / "replay", end=f"2023-{end}").summary
    assert summary["profit"] == approx(expected, rel=share)
    assert summary["estimate"] == approx(expected, rel=0.05)
