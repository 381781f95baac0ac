"""Where a map's labels go, so that they cover as little as they can."""

from collections.abc import Mapping, Sequence

Point = tuple[float, float]
Route = tuple[str, str]
_Box = tuple[float, float, float, float]
"""The centre, half the width and half the height, in pixels."""

_LETTER, _LINE, _CLEARANCE = 5.8, 14.5, 10
_SIDES = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1))


def place_labels(
    points: Mapping[str, Point], labels: Mapping[str, Sequence[str]], notes: Mapping[Route, str], pixels_per_km: float
) -> dict[str | Route, tuple[Point, Point]]:
    """For each place's label and each route's note: the point that it belongs to, and its offset in pixels."""

    def box(point: Point, half_width: float, half_height: float, offset: Point = (0, 0)) -> _Box:
        return point[0] * pixels_per_km + offset[0], point[1] * pixels_per_km + offset[1], half_width, half_height

    def along(route: Route, share: float) -> Point:
        (x0, y0), (x1, y1) = points[route[0]], points[route[1]]
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0)

    taken = [box(point, *((9, 9) if name in labels else (3, 3))) for name, point in points.items()]
    wires = [box(along(route, step / 12), 3, 3) for route in notes for step in range(1, 12)]
    placed: dict[str | Route, tuple[Point, Point]] = {}

    def settle(key: str | Route, size: Point, options: Sequence[tuple[Point, Point]], avoid: Sequence[_Box]) -> None:
        placed[key] = min(options, key=lambda option: _covered(box(option[0], *size, option[1]), avoid))
        taken.append(box(placed[key][0], *size, placed[key][1]))

    for route, note in notes.items():
        spots = [(along(route, share), (0.0, 0.0)) for share in (0.5, 0.42, 0.58)]
        settle(route, (_LETTER * len(note) / 2, _LINE / 2), spots, taken)
    for name, lines in labels.items():
        width, height = _LETTER * max(map(len, lines)) / 2, _LINE * len(lines) / 2
        offsets = [
            (right * (width + _CLEARANCE - 4 * abs(up)), up * (height + _CLEARANCE - 4 * abs(right)))
            for right, up in _SIDES
        ]
        own = box(points[name], 9, 9)
        others = [other for other in [*taken, *wires] if other != own]
        settle(name, (width, height), [(points[name], offset) for offset in offsets], others)
    return placed


def _covered(box: _Box, others: Sequence[_Box]) -> float:
    x, y, width, height = box
    return sum(
        min(across, 2 * width, 2 * other[2]) * min(down, 2 * height, 2 * other[3])
        for other in others
        if (across := width + other[2] - abs(x - other[0])) > 0 and (down := height + other[3] - abs(y - other[1])) > 0
    )
