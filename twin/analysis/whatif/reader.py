"""Reading a scenarios file, and expanding its sweeps and risk studies into single scenarios."""

import copy
import json
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, product
from pathlib import Path
from typing import Any

from twin.analysis.whatif.schema import MAX_SCENARIOS, Range, Risk, Scenario, ScenariosFile, Shared, Sweep
from twin.case.case import Case
from twin.case.hourly.history import complete_years, market_years, weather_years
from twin.errors import InputError
from twin.inputs.faults import Faults, quoted, suggestion
from twin.inputs.yaml_file import Document, read_yaml

NAME_BYTES = 120
_UNFIT_NAME = re.compile(
    r"""[/\\:*?"<>|] | ^[.\s] | [.\s]$ | ^$ | \.(json|parquet|csv)$ | ^(con|prn|aux|nul|com\d|lpt\d)(\.|$)""",
    re.VERBOSE | re.IGNORECASE,
)


@dataclass(frozen=True)
class Draw:
    """One resample of history. Each has a random stream of its own, so adding samples changes no earlier one."""

    years: tuple[int, ...]
    block: str
    seed: int
    number: int


@dataclass(frozen=True)
class Member:
    """A single scenario, with the file's defaults filled in. `where` starts a message about it."""

    name: str
    scenario: Scenario
    where: str
    group: str | None = None
    value: str | None = None
    draw: Draw | None = None


@dataclass(frozen=True)
class Scenarios:
    """`folder` is what the file's paths are relative to."""

    file: ScenariosFile
    members: tuple[Member, ...]
    folder: Path


def read_scenarios(source: Path | str | Mapping[str, Any], case: Case) -> Scenarios:
    """Read a scenarios file, or a mapping of the same shape. `case` supplies the years that risk studies cover."""
    if isinstance(source, Mapping):
        document, folder = Document("scenarios", _as_read(source)), Path.cwd()
    else:
        document, folder = read_yaml(source, typed=False), Path(source).absolute().parent
    file, faults = document.validate(ScenariosFile), Faults()
    members = list(islice(_expand(file, document, case, faults), MAX_SCENARIOS + 1))
    if len(members) > MAX_SCENARIOS:
        raise InputError(f"{document.label}: expands to more than {MAX_SCENARIOS:,} scenarios. Split the study.")
    if not members and not faults:
        faults.append(f"{document.label}: holds no scenario. Add one, such as `scenarios: {{base: {{}}}}`.")
    faults.extend(_name_faults(members))
    faults.refuse()
    return Scenarios(file, tuple(replace(one, scenario=_with_defaults(one.scenario, file)) for one in members), folder)


def _as_read(data: Mapping[str, Any]) -> Any:
    """A program's values as a file would have given them: text, lists and mappings."""
    text = json.dumps(dict(data), default=lambda value: list(value) if isinstance(value, Iterable) else str(value))
    return json.loads(text, parse_int=str, parse_float=str, parse_constant=str)


def _expand(file: ScenariosFile, document: Document, case: Case, faults: Faults) -> Iterator[Member]:
    for name, scenario in file.scenarios.items():
        yield Member(name, scenario or Scenario(), document.where("scenarios", name))
    for name, sweep in file.sweeps.items():
        data, where = document.data["sweeps"][name], document.where("sweeps", name)
        yield from faults.attempt(_sweep, name, sweep, data, where) or ()
    for name, risk in file.risk.items():
        where = document.where("risk", name)
        if name in file.sweeps:
            faults.append(f"{where}: a sweep has this name too. Rename one.")
        study = risk or Risk()
        expand = _resamples if study.method == "resample" else _year_pairs
        yield from faults.attempt(expand, name, _with_defaults(study, file), case, where) or ()


def _with_defaults(scenario: Any, file: Shared) -> Any:
    unset = {key: getattr(file, key) for key in Shared.model_fields if key not in scenario.model_fields_set}
    return scenario.model_copy(update={**unset, "set": file.set | scenario.set})


def _sweep(name: str, sweep: Sweep, data: dict[str, Any], where: str) -> list[Member]:
    values = sweep.values.values() if isinstance(sweep.values, Range) else sweep.values
    if len(values) < 2 or len(set(values)) < len(values):
        raise InputError(f"{where}: a sweep needs two or more values, each of them once.")
    members = []
    for number, value in enumerate(values, start=1):
        varied = {key: copy.deepcopy(item) for key, item in data.items() if key in Scenario.model_fields}
        _assign(varied, sweep.vary, value, where)
        scenario = Document(f"{where} at {quoted(value)}", varied).validate(Scenario)
        label = f"no{number}" if _is_unfit(value) or len(value) > 24 else value
        members.append(Member(f"{name}_{label}", scenario, where, name, value))
    return members


def _assign(data: Any, dotted: str, value: str, where: str) -> None:
    first, _, rest = dotted.partition(".")
    if first not in Scenario.model_fields:
        raise InputError(
            f"{where}.vary: a scenario has no {quoted(first)}. {suggestion(first, Scenario.model_fields)} "
            f"For a value of the case, write {quoted('set.' + dotted)}."
        )
    *parents, last = ["set", rest] if first == "set" else dotted.split(".")
    try:
        for key in parents:
            data = data[int(key)] if isinstance(data, list) else data.setdefault(key, {})
        data[int(last) if isinstance(data, list) else last] = value
    except (ValueError, IndexError, TypeError, AttributeError):
        raise InputError(
            f"{where}.vary: {quoted(dotted)} leads to no value. Give a key such as prices.scale."
        ) from None


def _year_pairs(name: str, risk: Risk, case: Case, where: str) -> Iterator[Member]:
    """A scenario for each pair of a price year and a weather year. Off-grid there is one for each weather year."""
    traded = risk.price_years or ((None,) if case.spec.grid.is_off_grid else market_years(case))
    for prices, weather in product(traded, risk.weather_years or weather_years(case)):
        years = {"year": weather, "prices": risk.prices.model_copy(update={"year": prices})}
        seed = zlib.crc32(f"{risk.seed} {prices} {weather}".encode())  # Each pair of years has outages of its own.
        pair = f"prices-{prices}_weather-{weather}" if prices else f"weather-{weather}"
        yield Member(f"{name}_{pair}", risk.model_copy(update=years | {"seed": seed}), where, name)


def _resamples(name: str, risk: Risk, case: Case, where: str) -> list[Member]:
    years = tuple(sorted(risk.years or complete_years(case)))
    if len(years) < 2:
        raise InputError(f"{where}: resampling needs two or more years with both prices and weather. Add history.")
    members = []
    for number in range(1, risk.samples + 1):
        scenario = risk.model_copy(update={"year": risk.year or years[-1], "seed": risk.seed + number})
        draw = Draw(years, risk.block, risk.seed, number)
        members.append(Member(f"{name}_{number:03}", scenario, where, name, draw=draw))
    return members


def _is_unfit(name: str) -> bool:
    return not name.isprintable() or len(name.encode()) > NAME_BYTES or bool(_UNFIT_NAME.search(name))


def _name_faults(members: list[Member]) -> Iterator[str]:
    """Each name must make a distinct folder, also on systems that ignore letter case and the encoding of accents."""
    seen: dict[str, Member] = {}
    for member in members:
        folded = unicodedata.normalize("NFC", member.name).casefold()
        if _is_unfit(member.name):
            yield (
                f"{member.where}: {quoted(member.group or member.name)} cannot name a folder. Use up to {NAME_BYTES} "
                "letters, digits, spaces, - and _, with no slash and no dot at either end."
            )
        elif (other := seen.setdefault(folded, member)) is not member:
            yield f"{member.where}: {quoted(member.name)} would share a folder with {quoted(other.name)}. Rename one."
