"""NPV, IRR, payback, cover ratio and levelised cost."""

import math
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyxirr
from scipy.optimize import brentq

from twin.analysis.finance.cash_flows import CashFlows
from twin.analysis.finance.project import NoFinanceError, Project, Run, project_of
from twin.analysis.finance.years import ProjectYears, with_inflation
from twin.arrays import Floats
from twin.case.settings.finance import MAX_HORIZON_YEARS
from twin.case.settings.overrides import Overrides
from twin.errors import InputError
from twin.inputs.faults import year_ranges


@dataclass(frozen=True, eq=False)
class Finance:
    """The owner's figures, after any tax and debt. A rate, a payback or a ratio is None where there is none.

    `cash_flows` has a row for each year from 0, in that year's money, and `statement` the accounts, tax and loan behind
    them. `products` has a row for each chemical that is sold, in the case's money. Its `price_per_ton` is the mean
    over deliveries and spot sales. Its `levelised_cost_per_ton` is that price if all prices move together until the
    NPV is zero, and its `break_even_price_per_ton` if it moves alone.
    Its `cost_without_penalty_per_ton` is the levelised cost without the penalty on the run's tons short.
    `operating_cash_per_year` is that of the run, before tax, inflation and degradation. `project_irr` is the IRR
    without the loan. `basis` says in words what the figures rest on. `other_loads_cost_per_year` is what the site's
    other loads would cost if nothing were built, which the project is not charged.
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
    statement: pd.DataFrame = field(repr=False)
    borrowed: float
    project_irr: float | None
    lowest_cover_ratio: float | None
    mean_cover_ratio: float | None
    basis: str
    shortfall_tons_per_year: float
    shortfall_cost_per_year: float
    other_loads_cost_per_year: float = 0.0

    def _figures(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self) if item.repr}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {item.name: getattr(self, item.name) for item in fields(self) if not item.repr}


def finance(
    run: Run | Path | str,
    *,
    discount_rate: float | None = None,
    horizon_years: int | None = None,
    overrides: Overrides = (),
) -> Finance:
    """The finance of a plan, of a replay of a whole year, or of a validation's years in turn.

    The terms are the case's `finance` keys, which `overrides` change as `--set` does. `discount_rate` and
    `horizon_years` go before the keys of those names. If the case has `existing`, all is that of the addition.
    """
    project = project_of(run, overrides)
    time = _project_years(project, discount_rate, horizon_years)
    flows = CashFlows(project, time)
    net, residual = flows.net(), flows.capital.residual_value
    cover = flows.cover_ratios()
    cover = cover[~np.isnan(cover)]
    return Finance(
        currency=project.spec.currency,
        synthetic=project.spec.synthetic,
        discount_rate=time.discount_rate,
        horizon_years=time.horizon,
        investment=float(flows.capital.construction.sum()),
        operating_cash_per_year=float(project.accounts.sum(axis=1).mean()),
        npv=float(time.discounted(net).sum()),
        irr=_irr(net),
        payback_years=_payback_years(net, residual),
        discounted_payback_years=_payback_years(time.discounted(net), time.discounted(residual)),
        cash_flows=flows.table(),
        products=_products(flows),
        statement=flows.statement(),
        borrowed=float(flows.loan.drawn.sum()),
        project_irr=_irr(CashFlows(_without_debt(project), time).net()),
        lowest_cover_ratio=float(cover.min()) if len(cover) else None,
        mean_cover_ratio=float(cover.mean()) if len(cover) else None,
        basis=_basis(project, time),
        shortfall_tons_per_year=float(project.shortfalls["tons"].mean()),
        shortfall_cost_per_year=float(project.shortfalls["cost"].mean()),
        other_loads_cost_per_year=float(project.accounts.mean().get("other_loads", 0.0)),
    )


def npv_of(run: Run) -> float | None:
    """The run's net present value, or None for a run that has no finance, such as part of a year."""
    try:
        return finance(run).npv
    except NoFinanceError:
        return None


def _project_years(project: Project, discount_rate: float | None, horizon_years: int | None) -> ProjectYears:
    if discount_rate is not None and not 0 <= discount_rate <= 1:
        raise InputError(f"The discount rate is {discount_rate:g}. Give a share from 0 to 1, such as 0.08 for 8%.")
    if horizon_years is not None and horizon_years not in range(1, MAX_HORIZON_YEARS + 1):
        raise InputError(f"The horizon is {horizon_years} years. Give a whole number from 1 to {MAX_HORIZON_YEARS}.")
    terms = project.spec.finance
    rates = (discount_rate, terms.discount_rate, with_inflation(project.spec.interest_rate, terms.inflation))
    horizon = int(horizon_years or terms.horizon_years or min(project.life_years, MAX_HORIZON_YEARS))
    return ProjectYears(terms.construction_years, horizon, terms.inflation, next(r for r in rates if r is not None))


def _without_debt(project: Project) -> Project:
    terms = project.spec.finance.model_copy(update={"debt_share": 0})
    return replace(project, spec=project.spec.model_copy(update={"finance": terms}))


def _irr(net: Floats) -> float | None:
    """The internal rate of return. pyxirr's tolerance is absolute, so the flows are scaled to a size of 1."""
    irr = pyxirr.irr((net / (np.abs(net).max() or 1)).tolist(), silent=True)
    return irr if irr is not None and math.isfinite(irr) and irr > -1 else None


def _payback_years(net: Floats, residual_value: Floats) -> float | None:
    """When the balance last turns positive, or None.

    Residual value is not cash in hand, so it repays nothing. But a replacement near the horizon does not undo a payback
    if what is left of it covers the debt.
    """
    cash = net - residual_value
    balance = cash.cumsum()
    turns = np.flatnonzero((balance[:-1] < 0) & (balance[1:] >= 0))
    if not len(turns) or net.sum() < 0:
        return None
    return float(turns[-1] - balance[turns[-1]] / cash[turns[-1] + 1])


def _products(flows: CashFlows) -> pd.DataFrame:
    """The table `products`. Costs are shared among them by sales value, or by tons where nothing has a price."""
    tons = flows.project.tons
    price = np.array([_mean_price(flows, name) for name in tons.columns], dtype=np.float64)
    weight = np.maximum(price, 0) if (price > 0).any() else np.ones(len(price))

    def levelised(flows: CashFlows) -> Floats:
        together = _to_break_even(flows, (tons * weight).sum(axis=1)) if len(price) else 0.0
        return np.asarray(price + together * weight)

    return pd.DataFrame(
        {
            "chemical": tons.columns,
            "tons": tons.mean().to_numpy(float),
            "price_per_ton": price,
            "levelised_cost_per_ton": levelised(flows),
            "break_even_price_per_ton": price + np.array([_to_break_even(flows, tons[name]) for name in tons]),
            "cost_without_penalty_per_ton": levelised(CashFlows(flows.project.without_penalty(), flows.time)),
        }
    )


def _mean_price(flows: CashFlows, chemical: str) -> float:
    """The mean price over deliveries and spot sales.

    The years are discounted, as they are in the cost that it is set against.
    """
    project = flows.project
    margin, tons = (
        float(flows.time.discounted(flows.with_output(table[chemical])).sum())
        for table in (project.spot_margins, project.tons)
    )
    return project.spec.chemicals[chemical].price_per_ton + (margin / tons if tons else 0.0)


def _to_break_even(flows: CashFlows, tons: pd.Series) -> float:
    """The change of the price of these tons that makes the NPV zero.

    Tax takes between nothing and its rate of a change in sales, which brackets the answer.
    """
    sales = flows.with_output(tons)

    def npv(change: float) -> float:
        return float(flows.time.discounted(flows.net(change * sales)).sum())

    if not sales.any():  # The product is delivered only in years that the horizon does not reach.
        return math.nan
    before_tax = -npv(0) / flows.time.discounted(sales).sum()
    most = 2 / (1 - flows.terms.tax_rate)
    if not flows.terms.tax_rate or np.sign(npv(0)) == np.sign(npv(most * before_tax)):
        return float(before_tax)
    return float(before_tax * brentq(lambda factor: npv(factor * before_tax), 0, most))


def _basis(project: Project, time: ProjectYears) -> str:
    terms, years = project.spec.finance, project.replayed_years

    def span(count: int) -> str:
        return f"{count} year{'s' * (count != 1)}"

    def share(fraction: float) -> str:
        return f"{100 * fraction:.4g}%"

    loads = "without what the site's other loads would cost anyway"
    loads = loads if "other_loads" in project.accounts else "with the cost of supplying the site's other loads"
    said = [
        f"{'The addition alone, over' if project.is_addition else 'Over'} {span(time.horizon)}",
        f"after {span(time.start)} of construction" * (time.start > 0),
        f"like {year_ranges(years)} in turn" * (len(years) > 1),
        f"after {share(terms.tax_rate)} tax" if terms.tax_rate else "before tax",
        f"with {share(terms.debt_share)} borrowed" * (terms.debt_share > 0),
        f"{share(terms.inflation)} inflation" * (terms.inflation > 0),
        "contracts at their fixed prices" * bool(terms.inflation and project.contract_payments.any()),
        f"{share(terms.degradation)} less output each year" * (terms.degradation > 0),
        f"the premium for {span(terms.premium_years or 0)}"
        * (terms.premium_years is not None and "premium" in project.accounts),
        loads * bool(project.spec.loads and not project.is_addition),
        f"discounted at {time.discount_rate:.2%}",
    ]
    return ", ".join(filter(None, said))
