"""Every value of the scheduler that was chosen by what it earned on cases.

Tolerances, tie weights and limits on a model's size or a search's length follow from reasons of their own, and stand
beside their use. So do the forecasts' constants, since the scheduler takes any forecast.

The cases that they were chosen on are off-grid ammonia in 2012 and 2018, pipeline hydrogen in 2013 to 2016, West Texas
in 2011 and 2013, and the worlds: small cases whose future is certain. docs/performance.md reports on them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Policy:
    scenario_steps: tuple[int, ...] = (2,) * 6 + (4,) * 15
    """Hours in each step of a scenario: three days, and more of the last step if a stay needs them.

    A first night in steps of 4 hours lets the morning's sun carry the dawn, and cost ammonia 1 M in 2012."""

    scenario_likelihoods: tuple[float, ...] = (0.02, 0.06, 0.12, 0.16, 0.16, 0.16, 0.16, 0.16)
    """The scenarios' likelihoods, from the hardest to the easiest.

    Rare calms decide the reserve, so they are cut finest.

        Hydrogen earned 0.2% of sales less with six scenarios, and no more with ten.
    """

    like_share: float = 0.5
    """The share of a month's stretches that count as like today, by the generation at their first midnight.

    Hydrogen earned 0.1% of sales less with all of them."""

    typical_hours: int = 10
    """Groups of like hours in each month of the tail, where their order does not matter.

    West Texas earned the same with six. Ten leave room for a tariff of several rates."""

    typical_days: int = 5
    """Days in each month of the tail, where the order matters. Hydrogen earned 0.15% of sales less with three."""

    caution: float = 1.0
    """Standard deviations, in the learning years, by which generation that is not yet known is derated.

    Hydrogen earned about the same from 0 to 2.5, and was short of fewer tons as it rose."""

    lasting_price_share: float = 0.7
    """The share of the last four weeks' departure from the plan's prices that is expected to last the year.

    It was chosen on West Texas, for a tail of price levels."""

    penalty: float = 3.0
    """The multiple of its cost that a scenario pays for a stop or a shortage in a fraction of a unit.

    No real unit can stop in part, so it must be above 1. Ammonia earned the same from 2 to 6.
    """

    review_days: int = 7
    """Days between reviews of a premium, unless a minimum share or an outage calls for one every day.

    Each review solves the day once more, and hydrogen's premium pays in all of them."""

    surprise: float = 0.1
    """The share of the plan's mean price by which an hour's price may be off before the day is solved again.

    It is also the floor below which an hour's expected coincident charge is dropped. It was chosen on West Texas with
    day-ahead prices."""

    firm_share: float = 0.85
    """The share of its plants' full load that the grid alone must bring, or a site counts as import-limited.

    West Texas meets its voltage limit near full load in a calm night, and gains nothing by hourly schedules."""

    gap: float = 0.002
    """The share of a mean day's sales by which a midnight's schedule may miss its optimum.

    It is a tenth of what a world may lose."""

    later_gaps: float = 10.0
    """The multiple of `gap` by which a schedule that is made after midnight may miss before HiGHS branches.

        Most of such a schedule is replaced before it runs. It was set with the next value, for hourly schedules.
    """

    regret_gaps: float = 0.05
    """The multiple of `gap` that an hour's real price must offer to gain before the day is solved again.

        West Texas on persistence needs it this low.
    """


POLICY = Policy()
