"""Why a year earned more or less than the estimate: a chain of models from one to the other, a cause for each link."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import mean

CAUSES = {
    "plan_assumptions": "the plan's own network model, or changes to its case",
    "representative_days": "the representative days' own error",
    "prices": "that year's prices",
    "weather": "that year's weather",
    "foresight": "limited foresight",
    "operating_detail": "operating detail",
    "allowance": "the estimate's allowance for foresight and detail",
}


@dataclass(frozen=True)
class Benchmarks:
    """The design's profit in each model between the estimate and a replay.

    `relaxed` is its profit on the representative days with modes relaxed, and `comparable` the same on the case and
    network that are replayed, where the plan had others. `usual_years` are those that the days stand for. `crossed` is
    keyed by (price year, weather year). `perfect` is a replay that sees the whole year in advance. Where the history of
    a plan on days was replaced since, `as_planned` has the hindsight of each usual year of the old one. Where only
    prices or only weather bear on the design, nothing is crossed, and that is the `only_cause`. Unless the estimate is
    `valued_on` days, `relaxed` is a mean of hindsight.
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
    valued_on: str = "days"
    has_hourly_loads: bool = False

    @property
    def causes(self) -> dict[str, str]:
        """Each cause in words. A load's table goes with the year of the weather, so the two are one cause."""
        return CAUSES | {"weather": CAUSES["weather"] + " and other loads" * self.has_hourly_loads}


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
    relaxed, comparable = known.relaxed, known.comparable
    if known.valued_on != "days":  # The estimate owes nothing to the days.
        relaxed, comparable = (seen, None) if comparable is None else (relaxed, seen)
    causes = {} if comparable is None else {"plan_assumptions": comparable - relaxed + usual - seen}
    causes |= {
        "representative_days": seen - (relaxed if comparable is None else comparable),
        "prices": (distance + tilt) / 2,
        "weather": (distance - tilt) / 2,
        "foresight": profit - known.perfect[year],
    }
    detail, allowance = known.perfect[year] - known.hindsight[year], relaxed - known.estimate
    if known.valued_on == "replays":
        return causes | {"operating_detail": detail, "allowance": allowance}
    return causes | {"operating_detail": detail + allowance}
