"""Which designs to replay, and which to keep. It knows replays only as their mean profit."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from twin.analysis.refine.fit import Surface
from twin.analysis.refine.margins import Nearby
from twin.arrays import Floats
from twin.case.design import Design

MOST_REPLAYS = 39
"""With the valuing at the end, two cores take less time for these than one takes for 30."""
FEWEST_DESIGNS, MOST_DESIGNS = 7, 17
"""Whatever the number of years. Fewer show no surface, and more would only fit the chance events of one year."""
AT_ONCE = 2
"""Designs in a round. It does not follow the number of workers, so that the result does not."""
FIRST_DARING = 1.5
"""Standard deviations that are added to a design's fitted gain. They shrink to none by the last round."""
NOT_WORTH_A_ROUND = 0.01
"""Of the loss."""

Replayer = Callable[[Sequence[Design]], Mapping[Design, float | None]]
"""Gives None for a design that cannot be run, and leaves out one for which there was no time."""


def designs_to_try(years: int) -> int:
    """The plan's own design included."""
    return min(max(MOST_REPLAYS // years, FEWEST_DESIGNS), MOST_DESIGNS)


def search(nearby: Nearby, own: float, loss: float, most: int, replay: Replayer) -> tuple[list[Design], Design, bool]:
    """The designs that were replayed, the one to keep, and whether the search ran to its end.

    The plan's design comes first. It earns `own` in its replays, and `loss` more in hindsight.
    """
    margins = nearby.margins
    untried = np.array([row for row in itertools.product(*(margin.levels for margin in margins)) if any(row)])
    costs, is_buffer = np.array([m.cost / loss for m in margins]), np.array([m.is_buffer for m in margins], float)
    tried = {nearby.base: (np.zeros(len(margins)), 0.0)}

    def surface() -> Surface:
        return Surface(costs, is_buffer, *map(np.array, zip(*tried.values(), strict=True)))

    rounds, is_done = (most - 1) // AT_ONCE, True
    for daring in np.linspace(FIRST_DARING, 0, rounds):
        rows = _most_promising(surface(), untried, daring) if len(untried) else []
        designs = {nearby.design(untried[row]): untried[row] for row in rows}
        if not designs:
            break
        earned, untried = replay(list(designs)), np.delete(untried, rows, axis=0)
        for design, levels in designs.items():
            if (profit := earned.get(design)) is not None:
                tried.setdefault(design, (levels, (profit - own) / loss))
        if not (is_done := len(earned) == len(designs)):
            break
    return list(tried), list(tried)[_to_keep(surface()) if len(tried) > 1 else 0], is_done


def _most_promising(surface: Surface, untried: Floats, daring: float) -> list[int]:
    """None, once even a hopeful view of the untried designs is no better than the best that was tried."""
    rows: list[int] = []
    best = surface.at(surface.levels)[0].max()
    for _ in range(min(AT_ONCE, len(untried))):
        gain, deviation, noise = surface.at(untried, untried[rows])
        if not rows and (gain + FIRST_DARING * deviation).max() < best + NOT_WORTH_A_ROUND:
            break
        hope = gain + daring * deviation + _lean(surface, untried, noise)
        hope[rows] = -np.inf
        rows.append(int(hope.argmax()))
    return rows


def _to_keep(surface: Surface) -> int:
    """The best buffered of the designs that the fit puts within the noise of its best.

    The fit decides, since the best replay is partly luck. One that earned less than the plan's own is never kept.
    """
    gain, _, noise = surface.at(surface.levels)
    is_better = (surface.gains > 0) & (gain > gain[0])
    if not is_better.any():
        return 0
    alike = np.flatnonzero(is_better & (gain >= gain[is_better].max() - noise))
    buffer = surface.levels @ (surface.costs * surface.is_buffer)
    return int(max(alike, key=lambda row: (buffer[row], gain[row])))


def _lean(surface: Surface, levels: Floats, noise: float) -> Floats:
    """A bonus for buffer, of at most the noise: a few years rarely hold the worst that will come."""
    return np.asarray(noise * np.tanh(levels @ (surface.costs * surface.is_buffer)))
