"""Downloads that are not one table with a header, rewritten as one."""

import csv
import io
import json
import re
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from twin.tables.containers import Sheet, reading

_OMIE_HEADER = (
    "Year;Month;Day;Periodo;Precio marginal en el sistema portugués (EUR/MWh);"
    "Precio marginal en el sistema español (EUR/MWh);"
)
_EPW_FACTS = {"Latitude": "latitude", "Longitude": "longitude", "Elevation": "altitude", "Time Zone": "TZ"}
_EPW_MISSING = {"ghi": 9999, "dni": 9999, "dhi": 9999, "temp_air": 99.9, "wind_speed": 999}
_EPW_MISSING |= {"atmospheric_pressure": 999_999}
_EPW_HEADER_LINES = 8
_SRW_HEADER_LINES = 5
_SRW_START = r"(?i)([^\r\n]*(\r\n|\r(?!\n)|\n)){2}(\W*(temperature|pressure|speed|direction)\b){2,}\W*[\r\n].*m/s"


def unwrapped(sheet: Sheet) -> Sheet:
    text = sheet.content
    if isinstance(text, str):
        for start, kind, rewrite in _KINDS:
            if re.match(start, text):
                with reading(sheet.label, kind):
                    return Sheet(sheet.label, rewrite(text))
    return sheet


def _omie(text: str) -> str:
    return re.sub(r"MARGINALPDBC(PT)?;*", _OMIE_HEADER, text)


def _open_meteo(text: str) -> str:
    """The place, and the longest of the current, hourly and daily tables below it, on the lines where it stood."""
    place, *tables = re.split(r"(?m)^(?=\W?(?:location_id\W+)?time\b)", text)
    if len(tables) < 2:
        return text
    longest = max(range(len(tables)), key=lambda n: tables[n].count("\n"))
    return place + "\n" * "".join(tables[:longest]).count("\n") + tables[longest]


def _as_csv(title: str, facts: Mapping[str, object], table: pd.DataFrame, header_line: int = 0) -> str:
    above = [title, *(f"{name}: {value}" for name, value in facts.items())]
    return "\n".join([*above, *[""] * (header_line - len(above) - 1), table.to_csv(index=False)])


def _epw(text: str) -> str:
    from pvlib.iotools import read_epw

    table, stated = read_epw(io.StringIO(text, newline=None))
    table = table[["year", "month", "day", "hour", *_EPW_MISSING]]
    table = table.mask(table.isin({name: [mark] for name, mark in _EPW_MISSING.items()}))
    facts = {name: stated[key] for name, key in _EPW_FACTS.items()}
    facts |= dict(re.findall(r"(?i)(Irradiance Time Offset) \(h\): *([-+.\d]+)", text[:10_000]))
    title = "EPW from PVGIS" if re.search("Irradiance Time Offset|PVGIS|ECMWF/ERA", text[:10_000]) else "EPW"
    return _as_csv(title, facts, table.rename(columns={"wind_speed": "wind_speed_10m"}), _EPW_HEADER_LINES)


def _srw(text: str) -> str:
    """SAM's wind resource has no times. Its rows run evenly through a year, below their names, units and heights."""
    lines = text.splitlines()
    cells = list(csv.reader(lines, delimiter=max(",;\t", key=lines[2].count)))
    (place, _, *header), rows = cells[:_SRW_HEADER_LINES], [row for row in cells[_SRW_HEADER_LINES:] if any(row)]
    year, latitude, longitude, elevation, _, stated_rows = (cell.strip() for cell in [*place, *[""] * 10][4:10])
    names = [f"{name} at {float(height):.0f}m ({unit})" for name, unit, height in zip(*header, strict=False) if name]
    hours = next((hours for hours in (8760, 8784) if len(rows) % hours == 0), None)
    if hours is None and not (len(rows) < 8760 and stated_rows == str(len(rows))):
        raise ValueError(f"its {len(rows):,} rows make no whole year")
    step = pd.Timedelta(hours=hours / len(rows) if hours else 1).round("s")
    time = pd.date_range("2000" if hours == 8784 else "2001", periods=len(rows), freq=step)
    dated = {"year": year} if re.fullmatch(r"(19|20)\d\d", year) else {}
    times = pd.DataFrame({**dated, "month": time.month, "day": time.day, "hour": time.hour, "minute": time.minute})
    table = pd.concat([times, pd.DataFrame([row[: len(names)] for row in rows], columns=names)], axis=1)
    facts = {"Latitude": latitude, "Longitude": longitude, "Elevation": elevation}
    return _as_csv("SRW", facts, table, _SRW_HEADER_LINES)


def _json(text: str) -> str:
    document = json.loads(text)
    if "outputs" in document:
        return _pvgis_json(text, document)
    if "hourly" in document:
        units, facts = document["hourly_units"], ("latitude", "longitude", "elevation", "utc_offset_seconds")
        table = pd.DataFrame(document["hourly"]).rename(columns=lambda name: f"{name} ({units[name]})")
        return _as_csv("Open-Meteo", {name: document[name] for name in facts}, table)
    longitude, latitude, elevation = document["geometry"]["coordinates"]
    table = pd.DataFrame(document["properties"]["parameter"])
    table = table.rename(columns=lambda name: f"{name} ({document['parameters'][name]['units']})")
    title = f"NASA/POWER in {document['header'].get('time_standard', 'an unstated time')}"
    place = {"Latitude": latitude, "Longitude": longitude, "Elevation": elevation}
    return _as_csv(title, place, table.reset_index(names="time"))


def _pvgis_json(text: str, document: Mapping[str, Any]) -> str:
    from pvlib.iotools import read_pvgis_hourly, read_pvgis_tmy

    read = read_pvgis_tmy if "tmy_hourly" in document["outputs"] else read_pvgis_hourly
    table, stated = read(io.StringIO(text), pvgis_format="json", map_variables=False)
    facts = {name.replace("_", " "): value for name, value in stated["inputs"]["location"].items()}
    for mounting, plane in stated["inputs"].get("mounting_system", {}).items():
        facts |= {name: plane[name]["value"] if mounting == "fixed" else "-" for name in ("slope", "azimuth")}
    if peak := stated["inputs"].get("pv_module", {}).get("peak_power"):
        facts["(kWp)"] = peak
    return _as_csv("PVGIS", facts, table.tz_localize(None).reset_index(names="time"))


_KINDS: tuple[tuple[str, str, Callable[[str], str]], ...] = (
    (r"MARGINALPDBC", "OMIE's prices", _omie),
    (r".{0,60}latitude.*utc_offset_seconds\W+timezone\W+timezone_abbreviation\W*[\r\n]", "weather", _open_meteo),
    (r"LOCATION,.*\s+DESIGN CONDITIONS", "EPW", _epw),
    (_SRW_START, "SAM's wind resource", _srw),
    (r'\s*\{\s*"', "hourly JSON for one place from PVGIS, Open-Meteo or NASA POWER", _json),
)
