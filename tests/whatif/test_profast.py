"""The after-tax levelised cost of the kiln of conftest.py, against NREL's ProFAST on the same inputs."""

import pytest

import twin

pytestmark = pytest.mark.reference

YEARS, TONS, MWH_PER_TON, POWER_PRICE, CAPITAL = 20, 8760, 0.5, 40, 6_000_000
BASE = {"tax_rate": 0.25, "discount_rate": 0.09, "inflation": 0.025, "depreciation_years": 10}
MACRS = {"depreciation": "macrs", "depreciation_years": 7}
LOAN = {"debt_share": 0.6, "debt_rate": 0.05, "debt_years": 15}
BUILDING = {"construction_years": 2, "construction_shares": [1, 0], "debt_grace_years": 0}
"""ProFAST pays for everything in year 0, and starts to repay at once."""
CASES = {
    "straight line": {},
    "MACRS": MACRS,
    "MACRS, losses offset": MACRS | {"offset_losses": True},
    "debt": LOAN,
    "construction": BUILDING,
    "degradation": {"degradation": 0.01},
    "all together": MACRS | LOAN | BUILDING | {"degradation": 0.01},
}


def profast_cost(terms):
    """Its price in year 0's money. It quotes prices in that of year 1."""
    model = pytest.importorskip("ProFAST").ProFAST()
    rise, building, debt = terms["inflation"], terms.get("construction_years", 0), terms.get("debt_share", 0)
    first, nothing = 2030, {"value": 0, "escalation": 0}
    output = {
        str(first + year): (1 - terms.get("degradation", 0)) ** (year - building) if year >= building else 0
        for year in range(-1, building + YEARS)
    }
    parameters = {
        "commodity": {"name": "Lime", "unit": "t", "initial price": 100, "escalation": rise},
        "capacity": TONS / 365,
        "long term utilization": output,
        "analysis start year": first,
        "operating life": YEARS,
        "installation months": 12 * building,
        "installation cost": {"value": 0, "depr type": "Straight line", "depr period": 5, "depreciable": False},
        "general inflation rate": rise,
        "leverage after tax nominal discount rate": terms["discount_rate"],
        "total income tax rate": terms["tax_rate"],
        "tax losses monetized": terms.get("offset_losses", False),
        "tax loss carry forward years": 0 if terms.get("offset_losses") else YEARS + building,
        "sell undepreciated cap": True,
        "debt type": "One time loan",
        "debt equity ratio of initial financing": debt / (1 - debt),
        "debt interest rate": LOAN["debt_rate"],
        "loan period if used": LOAN["debt_years"],
        **dict.fromkeys(("maintenance", "license and permit", "rent"), nothing),
        **dict.fromkeys(("demand rampup", "non depr assets", "end of proj sale non depr assets", "cash onhand"), 0),
        **dict.fromkeys(("credit card fees", "sales tax", "property tax and insurance", "admin expense"), 0),
        "capital gains tax rate": 0,
    }
    for name, value in parameters.items():
        model.set_params(name, value)
    model.add_feedstock(name="Power", usage=MWH_PER_TON, unit="MWh", cost=POWER_PRICE * (1 + rise), escalation=rise)
    method = "MACRS" if terms.get("depreciation") == "macrs" else "Straight line"
    model.add_capital_item("Site", CAPITAL, depr_type=method, depr_period=terms["depreciation_years"], refurb=[0])
    return model.solve_price()["price"] / (1 + rise)


@pytest.mark.parametrize("name", CASES)
def test_the_levelised_cost_after_tax_is_within_one_percent_of_profasts(kiln, name):
    terms = BASE | CASES[name]
    overrides = {f"finance.{key}": value for key, value in terms.items()}
    for asset in ("plants.=kiln", "generators.wind"):
        overrides |= {f"{asset}.capital_cost": CAPITAL / 2, f"{asset}.lifetime_years": YEARS}
    ours, theirs = twin.finance(kiln, overrides=overrides).products.levelised_cost_per_ton[0], profast_cost(terms)
    print(f"{name}: {ours:.2f} against {theirs:.2f}, {ours / theirs - 1:+.2%}")
    assert ours == pytest.approx(theirs, rel=0.01)
