"""A project's cash, year by year, in the money of each year."""

import numpy as np
import pandas as pd

from twin.analysis.finance.capital import capital_of
from twin.analysis.finance.debt import loan_for
from twin.analysis.finance.project import Project
from twin.analysis.finance.tax import income_tax
from twin.analysis.finance.years import ProjectYears
from twin.arrays import Floats


class CashFlows:
    """A project's cash in each of its years.

    The run's years follow each other in turn, and start again after the last.
    """

    def __init__(self, project: Project, time: ProjectYears) -> None:
        self.project, self.time, self.terms = project, time, project.spec.finance
        self._operating = time.operating_year > 0
        self._turn = (time.operating_year - 1) % len(project.accounts)
        age = (time.operating_year - 1) % project.life_years
        self._output = self._operating * (1 - self.terms.degradation) ** age
        self.capital = capital_of(project, time)
        self._gain_on_sale = self.capital.residual_value - self.capital.book_value
        self.loan = loan_for(self.capital.construction, project.spec, time)
        self.accounts = {name: self._account(name) for name in project.accounts.columns}
        self.operations: Floats = sum(self.accounts.values(), time.zeros())

    def with_output(self, by_run_year: pd.Series) -> Floats:
        """An amount of the case's money that shrinks with output, in each year's money."""
        return by_run_year.to_numpy(float)[self._turn] * self._output * self.time.price_level

    def _account(self, name: str) -> Floats:
        """Degradation shrinks every account but the fixed costs, and the tons that it takes fall short.

        Inflation raises the market's price that a contract receives, and not the fixed price that it pays.
        """
        amounts, time = self.project.accounts[name], self.time
        if name == "fixed_operating":
            return amounts.to_numpy(float)[self._turn] * self._operating * time.price_level
        cash = self.with_output(amounts)
        if name == "materials":
            cash -= self.project.idle_penalty * (self._operating - self._output) * time.price_level
        if name == "electricity":
            cash += self.with_output(self.project.contract_payments) * (1 - 1 / time.price_level)
        if name == "premium" and self.terms.premium_years is not None:
            cash[time.operating_year > self.terms.premium_years] = 0
        return cash

    def _income(self, operations: Floats) -> Floats:
        """The taxable income, before earlier years' losses are set against it."""
        return operations + self._gain_on_sale - self.capital.depreciation - self.loan.interest

    def _parts(self, operations: Floats) -> dict[str, Floats]:
        """The parts that sum to the owner's cash. Tax and debt are there only if the case has them."""
        capital, loan = self.capital, self.loan
        parts = {
            "investment": -capital.construction - capital.replacements,
            "operations": operations,
            "residual_value": capital.residual_value,
        }
        if self.terms.tax_rate:
            parts["tax"] = -income_tax(self._income(operations), self.terms)[0]
        if self.terms.debt_share:
            parts["borrowed"] = loan.drawn
            parts["debt_service"] = -loan.payments - np.where(self.time.year == self.time.end, loan.owed, 0)
        return parts

    def net(self, more_sales: Floats | float = 0.0) -> Floats:
        """The owner's cash in each year, with any further sales added."""
        return sum(self._parts(self.operations + more_sales).values(), self.time.zeros())

    def cover_ratios(self) -> Floats:
        """Cash from operations after tax, over the loan's payment. NaN outside the operating years with a payment.

        The tax is that of the project alone, since lenders have no claim on what its losses save the owner elsewhere.
        It leaves out the sale at the horizon, which is no part of operations.
        """
        is_due = self._operating & (self.loan.payments > 0)
        alone = self.terms.model_copy(update={"offset_losses": False})
        cash = self.operations - income_tax(self._income(self.operations) - self._gain_on_sale, alone)[0]
        return np.divide(cash, self.loan.payments, out=self.time.zeros() + np.nan, where=is_due)

    def table(self) -> pd.DataFrame:
        net = self.net()
        totals = {"net": net, "discounted": self.time.discounted(net), "cumulative": net.cumsum()}
        return self._by_year(self._parts(self.operations) | totals)

    def statement(self) -> pd.DataFrame:
        """What lies behind `table`: the accounts, the tax's working and the loan."""
        columns = dict(self.accounts)
        if self.terms.tax_rate:
            income = self._income(self.operations)
            columns |= {"depreciation": -self.capital.depreciation, "gain_on_sale": self._gain_on_sale}
            columns |= {"taxable_income": income, "losses_carried": income_tax(income, self.terms)[1]}
        if self.terms.debt_share:
            columns |= {"interest": -self.loan.interest, "debt": self.loan.owed, "cover_ratio": self.cover_ratios()}
        table = self._by_year(columns)
        if years := self.project.replayed_years:
            table.insert(
                1, "replayed_year", pd.Series(np.array(years)[self._turn], dtype="Int64").where(self._operating)
            )
        return table

    def _by_year(self, columns: dict[str, Floats]) -> pd.DataFrame:
        without_minus_zero = {name: amounts + 0.0 for name, amounts in columns.items()}
        return pd.DataFrame({"year": self.time.year, **without_minus_zero})
