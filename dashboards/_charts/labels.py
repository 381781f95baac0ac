"""Where a map's labels go, so that they cover as little as they can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

Point = tuple[float, float]
Route = tuple[str, str]
Spot = tuple[Point, Point]
"""The point that a label belongs to, and the offset of the label's centre in pixels."""

_LETTER, _LINE, _CLEARANCE, _FAR = 5.8, 14.5, 10, 34
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))
_SHARES = (0.5, 0.42, 0.58, 0.34, 0.66)
_MARKER, _TEXT, _WIRE, _AWAY = 8, 3, 1, 160
"""What it costs to cover a square pixel of each, and to stand away from one's place."""


@dataclass(frozen=True)
class _Label:
    half_size: Point
    spots: Sequence[Spot]
    costs: Sequence[float]


def place_labels(
    points: Mapping[str, Point], labels: Mapping[str, Sequence[str]], notes: Mapping[Route, str], pixels_per_km: float
) -> dict[str | Route, Spot]:
    """A spot for each place's label and each route's note. Each in turn takes its best, twice over."""

    def box(spot: Spot, half_size: Point) -> list[float]:
        return [*(place * pixels_per_km + offset for place, offset in zip(*spot, strict=True)), *half_size]

    def along(route: Route, share: float) -> Spot:
        (x0, y0), (x1, y1) = points[route[0]], points[route[1]]
        return (x0 + share * (x1 - x0), y0 + share * (y1 - y0)), (0, 0)

    wanted: dict[str | Route, _Label] = {name: _beside(points[name], lines) for name, lines in labels.items()}
    for route, note in notes.items():
        wanted[route] = _on_line([along(route, share) for share in _SHARES], note)
    markers = [box((point, (0, 0)), (6, 6) if name in labels else (1.5, 1.5)) for name, point in points.items()]
    wires = [box(along(route, step / 12), (3, 3)) for route in notes for step in range(1, 12)]
    placed: dict[str | Route, Spot] = {}
    for key, label in 2 * list(wanted.items()):
        texts = [box(spot, wanted[other].half_size) for other, spot in placed.items() if other != key]
        boxes = [box(spot, label.half_size) for spot in label.spots]
        costs = np.array(label.costs) + _MARKER * _covered(boxes, markers) + _TEXT * _covered(boxes, texts)
        costs += _WIRE * _covered(boxes, wires)
        placed[key] = label.spots[int(costs.argmin())]
    return placed


def stands_away(spot: Spot, lines: Sequence[str]) -> bool:
    """Whether a label needs a line to its place."""
    return any(abs(offset) > half + _CLEARANCE + 1 for offset, half in zip(spot[1], _half_size(lines), strict=True))


def _half_size(lines: Sequence[str]) -> Point:
    return _LETTER * max(map(len, lines)) / 2, _LINE * len(lines) / 2


def _beside(point: Point, lines: Sequence[str]) -> _Label:
    width, height = _half_size(lines)
    spots = [
        (point, (right * (width + gap - 4 * abs(up)), up * (height + gap - 4 * abs(right))))
        for gap in (_CLEARANCE, _FAR)
        for right, up in _SIDES
    ]
    return _Label((width, height), spots, [0] * len(_SIDES) + [_AWAY] * len(_SIDES))


def _on_line(spots: Sequence[Spot], note: str) -> _Label:
    """A note stands beside a line that it would hide."""
    width, height = _half_size([note])
    offsets = ((0, height + 5), (0, -height - 5), (width + 8, 0), (-width - 8, 0))
    beside = [(spots[0][0], offset) for offset in offsets]
    return _Label((width, height), [*spots, *beside], [*range(0, 30 * len(spots), 30), *[_AWAY] * len(beside)])


def _covered(boxes: Sequence[Sequence[float]], others: Sequence[Sequence[float]]) -> np.ndarray:
    """How much of the `others` each box covers. A box is its centre and half its size."""
    ours, theirs = np.reshape(boxes, (-1, 1, 2, 2)), np.reshape(others, (1, -1, 2, 2))
    low = np.maximum(ours[:, :, 0] - ours[:, :, 1], theirs[:, :, 0] - theirs[:, :, 1])
    high = np.minimum(ours[:, :, 0] + ours[:, :, 1], theirs[:, :, 0] + theirs[:, :, 1])
    return np.asarray((high - low).clip(min=0).prod(axis=2).sum(axis=1))
