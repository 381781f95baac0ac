"""Buying assets, buying them again, and writing them off.

A run's profit already pays an annuity on capital. Here that annuity is left out, and assets are paid for when they
are bought. At the case's interest rate the two views agree: the NPV is the present value of the yearly profit.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin.analysis.finance.project import Project
from twin.analysis.finance.years import ProjectYears
from twin.arrays import Floats
from twin.case.settings.finance import MACRS_CLASSES, FinanceTerms
from twin.model.money import annuity


@dataclass(frozen=True, eq=False)
class Capital:
    """Positive amounts by year. The last year has the `residual_value`, and the `book_value` not yet written off."""

    construction: Floats
    replacements: Floats
    residual_value: Floats
    depreciation: Floats
    book_value: Floats


def capital_of(project: Project, time: ProjectYears) -> Capital:
    """The capital that is spent in each year, and its depreciation.

    An asset that wears out before the horizon is bought again. One that outlives the horizon has the present value of
    its remaining annuities as its residual value.
    """
    terms, interest = project.spec.finance, project.spec.interest_rate
    construction, replacements, residual, depreciation, book_value = (time.zeros() for _ in range(5))
    for cost, life in project.purchases:
        first, again = cost * _construction_shares(terms, time) * time.price_level, time.zeros()
        lives = math.ceil(round(time.horizon / life, 9))
        bought = life * np.arange(1, lives)
        booked = np.ceil(bought.round(9)).astype(int)
        np.add.at(again, time.start + booked, cost * (1 + interest) ** (booked - bought))
        again *= time.price_level
        if (left := round(lives * life - time.horizon, 9)) > 0:
            residual[-1] += cost * annuity(interest, life) / annuity(interest, left) * time.price_level[-1]
        put_in_service = again + np.where(time.year == time.start, first.sum(), 0)
        depreciation[1:] += np.convolve(put_in_service, depreciation_shares(terms, life))[: time.end]
        construction += first
        replacements += again
    spent = construction.sum() + replacements.sum()
    book_value[-1] = 0 if math.isclose(spent, depreciation.sum()) else spent - depreciation.sum()
    return Capital(construction, replacements, residual, depreciation, book_value)


def _construction_shares(terms: FinanceTerms, time: ProjectYears) -> Floats:
    given = terms.construction_shares or (1.0,) * max(time.start, 1)
    shares = time.zeros()
    shares[: len(given)] = given
    return shares / sum(given)


def depreciation_shares(terms: FinanceTerms, life_years: float) -> Floats:
    """The share of an asset's cost that is set against income in each year of its use.

    MACRS takes a declining balance until a straight line over the rest gives more, and counts half of the first year.
    """
    years = terms.depreciation_years or life_years
    if terms.depreciation == "straight-line":
        return np.diff(np.minimum(np.arange(math.ceil(years) + 1), years)) / years
    rate = MACRS_CLASSES[int(years)] / years
    shares = [rate / 2]
    for years_left in np.arange(years - 0.5, 0, -1):
        shares.append((1 - sum(shares)) * min(max(rate, 1 / years_left), 1))
    return np.array(shares)
