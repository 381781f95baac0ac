"""NPV, IRR, payback and levelised cost, if every year were like one run."""

import math
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd
import pyxirr

from twin.analysis.cash_flows import cash_flows, default_horizon, payback_years
from twin.case.case import Case
from twin.errors import InputError
from twin.model.money import annuity
from twin.runs.folder import read_summary
from twin.runs.plan import Plan, load_plan
from twin.runs.replay import Replay, load_replay, passes_recheck

FINANCED = ("plan", "replay")
MAX_HORIZON_YEARS = 200


@dataclass(frozen=True, eq=False)
class Finance:
    """Before tax, in the case's money, without inflation. `irr` and the paybacks are None where there is none.

    `cash_flows` has a row for each year from 0. `products` has one for each chemical delivered: its
    `levelised_cost_per_ton` shares all costs, net of power sold, by sales value, and its `break_even_price_per_ton` is
    the price that makes the NPV zero while the other prices stay.
    """

    currency: str
    synthetic: bool
    discount_rate: float
    horizon_years: int
    investment: float
    operating_cash_per_year: float
    npv: float
    irr: float | None
    payback_years: float | None
    discounted_payback_years: float | None
    cash_flows: pd.DataFrame = field(repr=False)
    products: pd.DataFrame = field(repr=False)

    def _figures(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}


def finance(
    run: Plan | Replay | Path | str, *, discount_rate: float | None = None, horizon_years: int | None = None
) -> Finance:
    """The finance of a plan, or of a replay of a whole year.

    `discount_rate` defaults to the case's interest rate, and `horizon_years` to the life of the longest-lived plant.
    """
    run = run if isinstance(run, Plan | Replay) else _open(Path(run))
    if not is_whole_year(run):
        raise InputError(
            f"{run.path}: covers only {run.summary['start']} to {run.summary['end']}, which says too little about a "
            "year. Replay the whole year, or give the plan."
        )
    if not passes_recheck(run.summary):
        raise InputError(f"{run.path}: this replay failed its recheck, so its profit is no ground for an investment.")
    if discount_rate is not None and not 0 <= discount_rate <= 1:
        raise InputError(f"The discount rate is {discount_rate:g}. Give a share from 0 to 1, such as 0.08 for 8%.")
    if horizon_years is not None and horizon_years not in range(1, MAX_HORIZON_YEARS + 1):
        raise InputError(f"The horizon is {horizon_years} years. Give a whole number from 1 to {MAX_HORIZON_YEARS}.")
    case = run.case
    rate = case.spec.interest_rate if discount_rate is None else discount_rate
    horizon = int(horizon_years or min(default_horizon(case, run.design), MAX_HORIZON_YEARS))
    operations = run.profit - run.breakdown["capital"]
    flows = cash_flows(case, run.design, operations, horizon, rate)
    npv = float(flows["discounted"].sum())
    irr = pyxirr.irr(
        (flows["net"] / (flows["net"].abs().max() or 1)).tolist(), silent=True
    )  # its tolerance is absolute
    return Finance(
        currency=case.spec.currency,
        synthetic=case.spec.synthetic,
        discount_rate=rate,
        horizon_years=horizon,
        investment=abs(float(flows["investment"].iloc[0])),
        operating_cash_per_year=operations,
        npv=npv,
        irr=irr if irr is not None and math.isfinite(irr) and irr > -1 else None,
        payback_years=payback_years(flows),
        discounted_payback_years=payback_years(flows, rate),
        cash_flows=flows,
        products=_products(case, run.table("shortfalls"), npv * annuity(rate, horizon)),
    )


def is_whole_year(run: Plan | Replay) -> bool:
    return isinstance(run, Plan) or (run.summary["start"][5:], run.summary["end"][5:]) == ("01-01", "12-31")


def _open(path: Path) -> Plan | Replay:
    kind = read_summary(path)["kind"]
    if kind not in FINANCED:
        raise InputError(f"{path}: this is a {kind} run. Give a plan or a replay folder; it may hold some.")
    return load_plan(path) if kind == "plan" else load_replay(path)


def _products(case: Case, shortfalls: pd.DataFrame, levelised_profit: float) -> pd.DataFrame:
    demand = pd.DataFrame([(key[1], tons) for key, tons in case.demand.items()], columns=["chemical", "tons"])
    wanted, short = (table.groupby("chemical")["tons"].sum().astype(float) for table in (demand, shortfalls))
    delivered = wanted.sub(short, fill_value=0)
    products = delivered[delivered > 1e-3].reset_index()
    price = pd.Series([case.spec.chemicals[name].price_per_ton for name in products["chemical"]], dtype=float)
    sales = float((price * products["tons"]).sum())
    share = price * products["tons"] / sales if sales else products["tons"] / products["tons"].sum()
    return products.assign(
        price_per_ton=price,
        levelised_cost_per_ton=(sales - levelised_profit) * share / products["tons"],
        break_even_price_per_ton=price - levelised_profit / products["tons"],
    )
