"""Why a year earned more or less than the estimate: a chain of models from one to the other, a cause for each link."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mean

from twin.amounts import decimals, largest, short_money

CAUSES = {
    "plan_assumptions": "the plan's own network model, or changes to its case",
    "representative_days": "the representative days' own error",
    "prices": "that year's prices",
    "weather": "that year's weather",
    "foresight": "limited foresight",
    "operating_detail": "operating detail (whole units, AC settlement, outages)",
}
GOOD_DAYS, GOOD_OPERATION, NEAR_ESTIMATE = 0.01, 0.015, 0.02


@dataclass(frozen=True)
class Benchmarks:
    """The design's worth in each model between the estimate and a replay.

    `relaxed` is its worth on the representative days with modes relaxed, and `comparable` the same on the case and
    network that are replayed, where the plan had others. `usual_years` are those that the days stand for. `crossed` is
    keyed by (price year, weather year). `perfect` is a replay that sees the whole year in advance. Where the history
    was replaced since the plan was made, `as_planned` has the hindsight of each usual year of the old one. Where
    only prices or only weather bear on the design, nothing is crossed, and that is the `only_cause`.
    """

    estimate: float
    relaxed: float
    comparable: float | None
    usual_years: Sequence[int]
    hindsight: Mapping[int, float]
    crossed: Mapping[tuple[int, int], float]
    perfect: Mapping[int, float]
    as_planned: Sequence[float] = ()
    only_cause: str = "prices"


def attribute(year: int, profit: float, known: Benchmarks) -> dict[str, float]:
    """Causes that sum to `profit - estimate`.

    Prices and weather share the year's distance from the usual years as their Shapley values: the mean of changing
    prices first and weather first. Pairing one year's prices with another's weather also breaks the tie between wind
    and price, and this cancels in that mean.
    """
    usual = mean(known.hindsight[other] for other in known.usual_years)
    distance = known.hindsight[year] - usual
    tilt = distance if known.only_cause == "prices" else -distance
    if known.crossed:
        others = [other for other in known.usual_years if other != year]
        tilt = sum(known.crossed[year, y] - known.crossed[y, year] for y in others) / len(known.usual_years)
    seen = mean(known.as_planned) if known.as_planned else usual
    causes = {} if known.comparable is None else {"plan_assumptions": known.comparable - known.relaxed + usual - seen}
    return causes | {
        "representative_days": seen - (known.relaxed if known.comparable is None else known.comparable),
        "prices": (distance + tilt) / 2,
        "weather": (distance - tilt) / 2,
        "foresight": profit - known.perfect[year],
        "operating_detail": known.perfect[year] - known.hindsight[year] + known.relaxed - known.estimate,
    }


def verdict(
    known: Benchmarks,
    profits: Mapping[int, float],
    causes: Mapping[int, Mapping[str, float]],
    planning_years: Sequence[int],
    currency: str,
) -> str:
    """What the replays say about the plan, in plain words."""
    estimate, realised, years = known.estimate, mean(profits.values()), list(profits)
    size_of_all = largest([estimate, *profits.values()])
    last_digit = 10.0 ** -decimals(size_of_all)

    def amount(value: float) -> str:
        return short_money(value, currency, size_of_all)

    def against_estimate(gap: float) -> str:
        size = f"{abs(gap / estimate):.1%}" if abs(gap) < abs(estimate) else amount(abs(gap))
        return f"{size} {'below' if gap < 0 else 'above'}"

    gap, scale = realised - estimate, max(abs(estimate), last_digit)
    opening = "holds" if abs(gap) <= NEAR_ESTIMATE * scale else "was not reached" if gap < 0 else "was exceeded"
    when = f"in {years[0]}" if len(years) == 1 else f"over {len(years)} years, on average,"
    said = [
        f"The estimate of {amount(estimate)} {opening}: {when} the design earned {amount(realised)}, "
        f"{against_estimate(gap)} it."
    ]
    if len(years) > 1:
        worst, best = min(years, key=profits.__getitem__), max(years, key=profits.__getitem__)
        said.append(
            f"Single years range from {amount(profits[worst])} in {worst} to {amount(profits[best])} in {best}."
        )
    sizes = {name: mean(abs(causes[year][name]) for year in years) for name in causes[years[0]]}
    if sizes[chief := max(sizes, key=sizes.__getitem__)] >= last_digit:
        said.append(f"The largest cause of a year's gap is {CAUSES[chief]}, at {amount(sizes[chief])} on average.")
    if abs(error := causes[years[0]]["representative_days"]) > GOOD_DAYS * scale:
        said.append(
            f"The representative days {'understate' if error > 0 else 'overstate'} the real years by "
            f"{amount(abs(error))}: plan again with more or other days."
        )
    best_possible = mean(known.hindsight[year] for year in years)
    if realised > 0 and best_possible > 0:
        advice = (
            ": a better forecast would pay"
            if -mean(c["foresight"] for c in causes.values()) > GOOD_OPERATION * scale
            else ""
        )
        said.append(f"Operation earned {realised / best_possible:.1%} of what hindsight allows{advice}.")
    if unseen := [str(year) for year in years if year not in planning_years]:
        if planning_years:
            said.append(f"The plan was not made from {', '.join(unseen)}, which makes that the fairer test.")
        else:
            said.append("The plan's days came from a file, so twin cannot tell which of these years it has seen.")
    else:
        said.append("The plan was made from every year that was replayed, so this is no test of years to come.")
    return " ".join(said)
