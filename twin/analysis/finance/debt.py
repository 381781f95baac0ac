"""A loan that is drawn as construction is paid for, and repaid in equal yearly payments."""

from dataclasses import dataclass

from twin.analysis.finance.years import ProjectYears, with_inflation
from twin.arrays import Floats
from twin.case.settings.schema import CaseSpec
from twin.model.money import annuity


@dataclass(frozen=True, eq=False)
class Loan:
    """Positive amounts by year. `interest` is what accrues, paid or not, and `owed` the debt at the year's end.

    What is still owed at the horizon is repaid then, on top of `payments`.
    """

    drawn: Floats
    interest: Floats
    payments: Floats
    owed: Floats


def loan_for(construction: Floats, spec: CaseSpec, time: ProjectYears) -> Loan:
    terms = spec.finance
    rate = with_inflation(spec.interest_rate, time.inflation) if terms.debt_rate is None else terms.debt_rate
    last = terms.grace_years + terms.debt_years if terms.debt_years else time.end
    loan, owed = Loan(terms.debt_share * construction, time.zeros(), time.zeros(), time.zeros()), 0.0
    for year in range(min(last, time.end) + 1):
        loan.interest[year] = rate * owed
        if year > terms.grace_years:
            loan.payments[year] = owed * annuity(rate, last - year + 1)
        owed += loan.interest[year] + loan.drawn[year] - loan.payments[year]
        loan.owed[year] = 0.0 if year == last > terms.grace_years else owed
    return loan
