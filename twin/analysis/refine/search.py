"""Which designs to replay, and which to keep. It knows replays only as their mean profit."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.stats import norm

from twin.analysis.refine.fit import Surface
from twin.analysis.refine.margins import Nearby
from twin.arrays import Floats
from twin.case.design import Design
from twin.model.money import over_budget

AT_ONCE = 2
"""Designs in a round. It does not follow the number of workers, so that the result does not."""

Replayer = Callable[[Sequence[Design]], Mapping[Design, float | None]]
"""Gives None for a design that cannot be run, and leaves out one for which there was no time."""


def search(
    nearby: Nearby, planned_profit: float, loss: float, least: float, replay: Replayer
) -> tuple[list[Design], Design, bool]:
    """The designs that were replayed, the one to keep, and whether the search ran to its end.

    The plan's design comes first. It earns `planned_profit` in its replays, and `loss` more in hindsight. The
    search is a Bayesian optimisation, which ends when no design's expected improvement reaches `least`.
    """
    margins, untried = nearby.margins, nearby.others
    costs, is_buffer = np.array([m.cost / loss for m in margins]), np.array([m.is_buffer for m in margins], float)
    tried = {nearby.base: (np.zeros(len(margins)), 0.0)}

    def surface() -> Surface:
        return Surface(costs, is_buffer, *map(np.array, zip(*tried.values(), strict=True)))

    is_done = True
    while is_done and (rows := _most_promising(surface(), untried, least / loss)):
        designs = {nearby.design(untried[row]): untried[row] for row in rows}
        designs = {design: levels for design, levels in designs.items() if not over_budget(nearby.case, design)}
        earned, untried = replay(list(designs)), np.delete(untried, rows, axis=0)
        for design, levels in designs.items():
            if (profit := earned.get(design)) is not None:
                tried.setdefault(design, (levels, (profit - planned_profit) / loss))
        is_done = len(earned) == len(designs)
    return list(tried), list(tried)[_to_keep(surface(), least / loss) if len(tried) > 1 else 0], is_done


def _most_promising(surface: Surface, untried: Floats, least: float) -> list[int]:
    """The rows with the highest expected improvement on the best that was tried. None, if all fall below `least`."""
    rows: list[int] = []
    best = surface.at(surface.levels)[0].max()
    for _ in range(min(AT_ONCE, len(untried))):
        gain, deviation, _ = surface.at(untried, untried[rows])
        lead = (gain - best) / deviation
        improvement = deviation * (lead * norm.cdf(lead) + norm.pdf(lead))
        improvement[rows] = -np.inf
        if not rows and improvement.max() < least:
            break
        rows.append(int(improvement.argmax()))
    return rows


def _to_keep(surface: Surface, least: float) -> int:
    """The best buffered of the designs that the fit puts within the noise of its best.

    The fit decides, since the best replay is partly luck. One that earned less than the plan's own is never kept.
    Nor is buffer that the replays never used: that is, if a smaller design earned the same before its costs.
    """
    gain, _, noise = surface.at(surface.levels)
    is_better = (surface.gains > 0) & (gain > gain[0])
    if not is_better.any():
        return 0
    alike = np.flatnonzero(is_better & (gain >= gain[is_better].max() - noise))
    buffer = surface.levels @ (surface.costs * surface.is_buffer)
    best = max(alike, key=lambda row: (buffer[row], gain[row]))
    before_costs = surface.gains + surface.levels @ surface.costs
    is_as_good = (np.abs(before_costs - before_costs[best]) <= least) & (surface.levels <= surface.levels[best]).all(1)
    return int(np.where(is_as_good, surface.gains, -np.inf).argmax())
