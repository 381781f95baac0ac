"""The tariff of representative days, which a days file does not hold."""

from dataclasses import replace

import numpy as np

from twin.case.case import Case
from twin.case.hourly.history import complete_years, history, planning_years
from twin.case.periods import Periods, Terms


def with_terms(case: Case, days: Periods) -> Periods:
    """Give each hour the mean fees and coincident charge of its month and time of day in the planning years."""
    if case.spec.market.tariff is None:
        return replace(days, given_terms=None)
    complete = complete_years(case)
    years = [history(case, year) for year in [y for y in planning_years(case) if y in complete] or complete]
    cell = np.concatenate([(year.time.month.to_numpy() - 1) * 24 + year.time.hour.to_numpy() for year in years])
    terms, wanted = [year.terms(case.spec) for year in years], (days.month - 1) * 24 + days.hour.clip(max=23)
    import_fee, export_fee, coincident = (
        (np.bincount(cell, np.concatenate([getattr(one, name) for one in terms])) / np.bincount(cell))[wanted]
        for name in ("import_fee_per_mwh", "export_fee_per_mwh", "coincident_per_mwh")
    )
    return replace(days, given_terms=Terms(import_fee, export_fee, coincident, days.price_per_mwh))
