"""What representative days lack: the tariff, which a days file does not hold, and any load that it leaves out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.arrays import Floats, Ints
from twin.case.case import Case
from twin.case.design import Design
from twin.case.hourly.history import History, complete_years, history, market_years, planning_years
from twin.case.periods import Periods, Terms
from twin.errors import InputError


def with_terms(case: Case, days: Periods, design: Design | None = None) -> Periods:
    """Give each hour the planning years' mean of its month and time of day, for all that the days lack.

    That includes the weather of any asset of `design` that the case has gained since the days were chosen.
    """
    wanted = (days.month - 1) * 24 + days.hour.clip(max=23)
    profiles = case._profiles_of(design or Design())
    lacking = [(name, site) for site, name in profiles if (name, site) not in days.capacity_factors]
    if lacking:
        years = [history(case, year) for year in _years(case)]
        loads = {key: np.concatenate([year.capacity_factors[key] for year in years]) for key in lacking}
        means = {key: _means(_cells(years), kw)[wanted] for key, kw in loads.items()}
        days = replace(days, capacity_factors={**days.capacity_factors, **means})
    index = case.spec.market.price_index if case.spec.has_exemption else {}
    if case.spec.market.tariff is None and not index:
        return replace(days, given_terms=None)
    cell, terms = _terms_by_cell(case)
    cleared = days.price_per_mwh / np.mean([index.get(year, 1.0) for year in _years(case)])
    typical = terms.each(lambda values: _means(cell, values)[wanted])
    return replace(days, given_terms=replace(typical, day_ahead_per_mwh=cleared))


def fees_differ_by_day(case: Case) -> bool:
    """Whether those means hide a choice between days, as they do of a fee on weekdays only."""
    cell, terms = _terms_by_cell(case)
    fees = terms.import_fee_per_mwh, terms.export_fee_per_mwh
    return not all(np.allclose(fee, _means(cell, fee)[cell], atol=0) for fee in fees)


def _terms_by_cell(case: Case) -> tuple[Ints, Terms]:
    """The cell and the terms of each planning hour."""
    years = [history(replace(case, capacity_factors={}, _forecasts={}), year) for year in _years(case)]
    columns = zip(*(year.terms(case.spec).columns for year in years), strict=True)
    return _cells(years), Terms.of([np.concatenate(parts) for parts in columns])


def _cells(years: Sequence[History]) -> Ints:
    """Each hour's month and time of day as one number."""
    return np.concatenate([(year.time.month.to_numpy() - 1) * 24 + year.time.hour.to_numpy() for year in years])


def _means(cell: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(cell, values) / np.bincount(cell))


def _years(case: Case) -> Sequence[int]:
    """The years to take the means of.

    A run may be given prices of other years than the plan's, even of years without weather.
    """
    complete = complete_years(case)
    if years := [year for year in planning_years(case) if year in complete] or complete or market_years(case):
        return years
    raise InputError("market.tariff: no calendar year is whole in the prices and its hourly files. Give them one.")
