"""Power curves: the user's, and a generic one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.importing.publishers import columns_like, key
from twin.importing.units import METRES_PER_SECOND, bracketed, unit_key
from twin.inputs.faults import quoted
from twin.tables.containers import sheets
from twin.tables.layout import find_table

STANDARD_AIR = 1.225
"""The air density for which power curves are stated, in kg/m³."""

_SPEED = r".*(speed|velocity|geschwindigkeit).*|(wind|ws|v|u)(ms|mpers|kmh|mph)?"
_POWER = r"(?!.*coef).*(power|output|leistung).*|p?[km]?w|p|value"
_FASTEST_CUT_OUT = 45
"""No turbine runs in a wind above this many m/s, so a curve that does is in another unit."""

# The generic turbine is a round description of a modern one on land, not any maker's.
_WATTS_PER_SWEPT_M2 = 280
_POWER_COEFFICIENT = 0.44
_CUT_IN, _CUT_OUT = 3, 25
_KNEE = 8
"""How sharply the curve bends into its top. Gusts round that corner in any measured curve."""


@dataclass(frozen=True)
class PowerCurve:
    """The `shares` of the top output at rising `speeds`, in m/s."""

    speeds: Floats
    shares: Floats
    name: str

    def at(self, speeds: Floats) -> Floats:
        """Along straight lines between the points, and 0 outside them."""
        return np.interp(speeds, self.speeds, self.shares, left=0, right=0)


def generic_curve() -> PowerCurve:
    """The rotor's share of the wind's power, which grows with the cube of the speed, up to the generator's rating."""
    speeds = np.arange(_CUT_IN, _CUT_OUT + 0.25, 0.5)
    free = STANDARD_AIR / 2 * _POWER_COEFFICIENT * (speeds**3 - _CUT_IN**3) / _WATTS_PER_SWEPT_M2
    shares = (free / (1 + free**_KNEE) ** (1 / _KNEE)).round(3)
    name = f"a generic turbine ({_WATTS_PER_SWEPT_M2} W for each m² swept, running from {_CUT_IN} to {_CUT_OUT} m/s)"
    return PowerCurve(speeds, shares, name)


def read_curve(path: Path) -> PowerCurve:
    def score(cells: list[str], _: Sequence[list[str]]) -> float:
        return all(any(re.fullmatch(pattern, key(cell)) for cell in cells) for pattern in (_SPEED, _POWER))

    tables = [found[1] for sheet in sheets(path) if (found := find_table(sheet, score)) and found[0]]
    wind = columns_like(tables[0], _SPEED) if len(tables) == 1 else []
    power = [n for n in columns_like(tables[0], _POWER) if n not in wind] if wind else []
    if len(wind) != 1 or len(power) != 1:
        raise InputError(
            f"{path}: is not one power curve. It needs one column `wind_speed_m_per_s` and one `power_kw`."
        )
    table, header = tables[0], tables[0].header[wind[0]]
    unit = next((unit for unit in METRES_PER_SECOND if unit_key(header).endswith(unit)), None)
    if unit is None and bracketed(header):
        raise InputError(f"{table.label}: {quoted(header)} is in no known unit. Give speeds in m/s.")
    speeds = table.numbers(wind[0], most=200) * METRES_PER_SECOND[unit or "ms"]
    outputs = table.numbers(power[0])
    table.refuse(
        (speeds < 0) | (speeds > _FASTEST_CUT_OUT) & (outputs > 0), wind[0], "is no turbine's speed. Check the unit."
    )
    table.refuse(outputs < 0, power[0], "is negative. Write 0 where the turbine stands still.")
    if len(table) < 2 or not outputs.any():
        raise InputError(f"{table.label}: a power curve needs at least two rows, and some power. Add them.")
    # Of two rows at one speed, the curve passes first through that nearer to the row before: it drops at a cut-out.
    order = np.lexsort((np.where(speeds > speeds[outputs == outputs.max()].min(), -outputs, outputs), speeds))
    return PowerCurve(speeds[order], outputs[order] / outputs.max(), f"the curve in {table.label}")
