"""The most that a design could have earned in a known year, and the like figures that a validation compares."""

from dataclasses import replace

from twin.case.periods import Periods
from twin.model.evaluate import Request, evaluate
from twin.model.slices import monthly_slices
from twin.operations.microgrid import Microgrid
from twin.planning.scope import Scope
from twin.planning.trial import on_sample

ROUGH_SLICES, ROUGH_STEP_HOURS = 12, 6
"""The slices in a month, and the hours in a step, of `rough_profit`.

Such steps still tell day from night. Rough figures only split a known difference between prices and weather.
"""


def needs_order(microgrid: Microgrid) -> bool:
    """Whether hindsight must take the hours in order.

    It must for a steady delivery, whose missed hours stay short however large the stock may grow.
    """
    chemicals = microgrid.case.spec.chemicals
    return microgrid.order_matters or any(chemicals[name].delivery == "steady" for _, name in microgrid.stocks.keys)


def hindsight_profit(microgrid: Microgrid, periods: Periods, in_order: bool = False) -> float:
    return evaluate(_in_hindsight(microgrid, periods, in_order)).readings.profit


def days_profit(microgrid: Microgrid, days: Periods) -> float:
    """The optimum on representative days or slices, with modes relaxed."""
    return evaluate(_scope(microgrid, days).request(microgrid.design)).readings.profit


def rough_profit(microgrid: Microgrid, periods: Periods) -> float:
    """The optimum on long steps or on a few slices a month: good for the difference between two years."""
    if needs_order(microgrid):
        return hindsight_profit(microgrid, periods.in_steps(ROUGH_STEP_HOURS))
    return days_profit(microgrid, monthly_slices(periods, ROUGH_SLICES, price_emphasis=3))


def whole_units_loss(microgrid: Microgrid, periods: Periods, in_order: bool = False) -> float:
    """How much less whole units earn than hindsight's fractions of units, as measured on a sample of the year."""
    whole = on_sample(_scope(microgrid, periods), microgrid.design, [periods])
    units = _in_hindsight(microgrid, periods, in_order).detail.units
    return evaluate(replace(whole, detail=replace(whole.detail, units=units))).value - evaluate(whole).value


def _in_hindsight(microgrid: Microgrid, periods: Periods, in_order: bool) -> Request:
    """The request to value these real hours.

    Where their order does not matter, they are valued as representative days are.
    """
    scope, design = _scope(microgrid, periods), microgrid.design
    return scope.in_order(design, periods) if in_order or needs_order(microgrid) else scope.request(design)


def _scope(microgrid: Microgrid, periods: Periods) -> Scope:
    return Scope.of(microgrid.case, periods, "physical", 1)
