"""`twin import edchem`: an example folder of EDCheM.jl, the paper's code, as a case."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import pandas as pd

from twin.case.case import Case
from twin.case.hourly.coverage import covered_years
from twin.case.load import load_case
from twin.case.settings.overrides import Overrides, apply_overrides
from twin.case.settings.schema import CaseSpec
from twin.errors import InputError
from twin.importing.edchem_tables import PCC, find, read_settings
from twin.importing.generation import read_output
from twin.importing.hourly import Imported, with_leap_days
from twin.importing.intervals import Answers
from twin.importing.output import answers_from, write_series
from twin.importing.prices import read_market
from twin.inputs.faults import Faults, listing, year_ranges
from twin.inputs.files import replacing
from twin.inputs.limits import SHORT_GAP_HOURS
from twin.inputs.yaml_file import Document, write_yaml
from twin.inputs.zones import parse_zone
from twin.progress import task
from twin.tables.read import read_table
from twin.tables.stamps import DateOrder

PRICE_SERIES, PRICE_CLOCKS = "LZ_WEST", ("America/Chicago", "UTC-06:00")
_HEADING = """Imported from an example folder of EDCheM.jl (Ramanujam, Constante-Flores and Li, doi:10.1002/aic.18265).
Masses are short tons. `twin schema` describes every key."""


@dataclass(frozen=True, eq=False)
class ImportedCase:
    """The new case, and how its prices were read. `defaults` holds, by dotted key, what the folder did not say."""

    path: Path
    case: Case = field(repr=False)
    prices: Imported = field(repr=False)
    defaults: Mapping[str, Any] = field(repr=False)
    notices: tuple[str, ...] = field(repr=False)

    @property
    def summary(self) -> dict[str, object]:
        """The same facts, for JSON."""
        facts = {"path": str(self.path), "sites": len(self.case.sites), "years": self.case.spec.planning.years}
        return {**facts, "prices": self.prices.summary, "defaults": dict(self.defaults), "notices": self.notices}


def import_edchem(
    folder: Path | str,
    out: Path | str,
    *,
    prices: Path | str,
    overrides: Overrides = (),
    series: str | None = None,
    timezone: str | None = None,
    dates: DateOrder | None = None,
) -> ImportedCase:
    """Write the case of an EDCheM.jl example to the new folder `out`. `overrides` change it, as `--set` does.

    `series`, `timezone` and `dates` are those of `import_prices`, for the file `prices`.
    """
    folder, out, answers = Path(folder), Path(out), answers_from(timezone, dates, None)
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: no such folder. Give the folder that holds plant.csv.")
    if os.path.exists(out) and (not os.path.isdir(out) or os.listdir(out)):
        raise InputError(f"{out}: already holds something. Give --out a new or empty folder.")
    faults, notices = Faults(), list[str]()
    data, assumed = read_settings(folder)
    document = apply_overrides(Document(str(folder), data), overrides, faults)
    spec = faults.attempt(document.validate, CaseSpec)
    locations, demand = faults.attempt(_locations, folder), faults.attempt(_demand, folder)
    market = faults.attempt(_prices, Path(prices), series, answers)
    if faults or spec is None or locations is None or demand is None or market is None:
        raise faults.error()
    for keys, name in spec.file_keys.items():
        if name != Document("", data).get(str, *keys):
            raise InputError(
                f"{document.where(*keys)}: the importer names the files. Change it in case.yaml afterwards."
            )

    clock, sites = parse_zone(spec.timezone), locations.loc[locations["role"] == "site", "name"].tolist()
    weather = {name: _weather(folder, name, sites, g.capacity_kw, clock) for name, g in spec.generators.items()}
    hourly = market.values
    data = spec.model_dump(mode="json", exclude_unset=True)
    if not spec.planning.years:
        tables = [hourly.to_frame(), *weather.values()]
        found = [set(covered_years(table, clock, SHORT_GAP_HOURS)) for table in tables]
        data["planning"]["years"] = sorted(set.intersection(*found) or found[-1])
        if lacking := found[-1] - found[0]:
            notices.append(f"{prices}: does not cover {year_ranges(lacking)}, so plans cannot use that weather.")

    with replacing(out) as partial:
        partial.mkdir()
        write_yaml(_readable(data), partial / "case.yaml", _HEADING)
        locations.to_csv(partial / str(spec.locations), index=False)
        demand.to_csv(partial / str(spec.demand), index=False)
        write_series(hourly.to_frame(), partial / str(spec.market.prices), clock)
        for name, table in weather.items():
            write_series(table, partial / str(spec.generators[name].capacity_factors), clock)
        try:
            load_case(partial)
        except InputError as error:
            renamed = (fault.replace(str(partial / str(spec.market.prices)), str(prices)) for fault in error.faults)
            faults.extend(fault.replace(str(partial), str(out)) for fault in renamed)
            raise InputError(*faults, f"{out}: not written. Mend the folder, or change values with --set.") from None
    case = load_case(out)
    defaults = {".".join(keys): _readable(Document("", data).get(Any, *keys)) for keys in assumed}
    return ImportedCase(out, case, market, defaults, (*dict.fromkeys(notices), *market.notices, *case.notices))


def _readable(data: Any) -> Any:
    """Whole numbers without their `.0`, and years without quotes."""
    if isinstance(data, dict):
        return {int(key) if re.fullmatch(r"[12]\d{3}", key) else key: _readable(value) for key, value in data.items()}
    return int(data) if isinstance(data, float) and data.is_integer() else data


def _locations(folder: Path) -> pd.DataFrame:
    table = read_table(find(folder, "location*"), ("Location", "Latitude", "Longitude"))
    names = table.text("Location")
    roles = ["pcc" if name == PCC else "site" if re.fullmatch(r"r\d+", name) else "partner" for name in names]
    names = ["pcc" if name == PCC else name for name in names]
    coordinates = {name: table.numbers(name, most=360) for name in ("latitude", "longitude")}
    return pd.DataFrame({"name": names, "role": roles, **coordinates})


def _demand(folder: Path) -> pd.DataFrame:
    table = read_table(find(folder, "demand*"), ("Chemical", "Consumer", "Month", "Demand"))
    columns = {name: table.text(name) for name in ("consumer", "chemical")}
    demand = pd.DataFrame({**columns, "month": table.months("Month"), "tons": table.numbers("Demand")})
    return demand.sort_values(["consumer", "chemical", "month"])


def _weather(folder: Path, generator: str, sites: list[str], capacity_kw: float, clock: tzinfo) -> pd.DataFrame:
    """Files such as `solar100output/r1_2011.csv` hold one unit's kW in each hour of a year, on standard time."""
    files: dict[str, dict[int, Path]] = {}
    source = find(folder, f"{generator}*output", is_folder=True)
    for path in sorted(source.iterdir()):
        if match := re.fullmatch(r"(.+)_(\d{4})\.(csv|xlsx|parquet)", path.name, re.IGNORECASE):
            files.setdefault(match[1], {})[int(match[2])] = path
    if lacking := [site for site in sites if site not in files]:
        raise InputError(f"{source}: has no file for {listing(lacking)}. Add files named like {lacking[0]}_2011.csv.")
    columns = {}
    with task(f"Reading {generator}", len(sites)) as advance:
        for site in sites:
            years, paths = zip(*files[site].items(), strict=True)
            columns[site] = read_output(paths, Answers(clock), capacity_kw, years, unit="kW").values.round(6)
            advance()
    return pd.concat(columns, axis=1, sort=True)


def _prices(path: Path, series: str | None, answers: Answers) -> Imported:
    """Unless told, take the study's zone, on Central time: prevailing, or standard if the file skips no hour."""
    errors = []
    for zone in [answers.zone] if answers.zone else map(parse_zone, PRICE_CLOCKS):
        for name in [series] if series else [None, PRICE_SERIES]:
            try:
                market = with_leap_days(read_market([path], name, replace(answers, zone=zone), leap_day=True))
            except InputError as error:
                errors.append(error)
                continue
            origin = "--timezone" if answers.zone else "this importer's defaults"
            notices = tuple(text for text in market.notices if answers.zone or "--timezone" not in text)
            return replace(market, timezone=market.timezone.replace("--timezone", origin), notices=notices)
    raise next((error for error in errors if "--series" not in str(error)), errors[0])
