"""The tariff of representative days, which a days file does not hold."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.case import Case
from twin.case.hourly.history import complete_years, history, market_years, planning_years
from twin.case.periods import Periods, Terms
from twin.errors import InputError


def with_terms(case: Case, days: Periods) -> Periods:
    """Give each hour the mean fees and coincident charge of its month and time of day in the planning years."""
    if case.spec.market.tariff is None:
        return replace(days, given_terms=None)
    wanted = (days.month - 1) * 24 + days.hour.clip(max=23)
    cell, terms = _terms_by_cell(case)
    import_fee, export_fee, coincident = (_means(cell, values)[wanted] for values in terms)
    return replace(days, given_terms=Terms(import_fee, export_fee, coincident, days.price_per_mwh))


def fees_differ_by_day(case: Case) -> bool:
    """Whether those means hide a choice between days, as they do of a fee on weekdays only."""
    cell, (import_fee, export_fee, _) = _terms_by_cell(case)
    return not all(np.allclose(fee, _means(cell, fee)[cell], atol=0) for fee in (import_fee, export_fee))


def _terms_by_cell(case: Case) -> tuple[Ints, list[Floats]]:
    """Each planning hour's month and time of day as one number, and its fees and coincident charge."""
    years = [history(replace(case, capacity_factors={}), year) for year in _years(case)]
    cell = np.concatenate([(year.time.month.to_numpy() - 1) * 24 + year.time.hour.to_numpy() for year in years])
    terms, names = (
        [year.terms(case.spec) for year in years],
        ("import_fee_per_mwh", "export_fee_per_mwh", "coincident_per_mwh"),
    )
    return cell, [np.concatenate([getattr(one, name) for one in terms]) for name in names]


def _means(cell: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(cell, values) / np.bincount(cell))


def _years(case: Case) -> Sequence[int]:
    """A run may be given prices of other years than the plan's, even of years without weather."""
    complete = complete_years(case)
    if years := [year for year in planning_years(case) if year in complete] or complete or market_years(case):
        return years
    raise InputError("market.tariff: no calendar year is whole in the prices and its hourly files. Give them one.")
