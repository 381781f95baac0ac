"""The pages on cases and imports stay true."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from tests.case import layouts, weather_layouts
from twin.case.design_file import read_design
from twin.case.settings.reference import key_table
from twin.cli.main import build_app
from twin.examples import example_folder
from twin.inputs import limits
from twin.inputs.yaml_file import parse_yaml

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def run(page, skip="nothing"):
    for line in "".join(blocks(page, "sh")).splitlines():
        if skip not in line:
            assert CliRunner().invoke(build_app(), shlex.split(line)[1:], catch_exceptions=False).exit_code == 0, line
    for code in blocks(page, "python"):
        exec(code, {})


def test_the_reference_page_has_every_key():
    assert key_table() in (DOCS / "case-reference.md").read_text(), "paste the output of `twin schema --table`"
    assert "| `grid.line.reactance_ohm_per_km` | ohm/km | `0` |" in key_table()
    assert not re.search(r"\|  \|$", key_table(), re.MULTILINE), "a key has no description"


def test_the_json_schema_is_current():
    schema = json.loads((DOCS / "case.schema.json").read_text())
    assert schema == twin.case_schema(), "run `twin schema > docs/case.schema.json`"
    assert schema["additionalProperties"] is False and "timezone" in schema["required"]


def test_the_limits_are_those_stated():
    sizes = [f"{size // limits.MIB:,} MiB" for size in (limits.FILE_BYTES, limits.UNPACKED_BYTES, limits.YAML_BYTES)]
    tables = [limits.ARCHIVE_MEMBERS, limits.ARCHIVE_NESTING, limits.TABLE_COLUMNS, limits.TABLE_CELLS]
    others = [
        limits.YAML_NESTING,
        limits.YAML_ALIASES,
        limits.YAML_VALUES,
        limits.SITES,
        limits.LOCATIONS,
        limits.YEARS,
    ]
    stated = re.findall(r"\| (\d[^|]*) \|$", (DOCS / "case-files.md").read_text().partition("## Limits")[2], re.M)
    assert stated == [*sizes[:2], *map("{:,}".format, tables), sizes[2], *map("{:,}".format, others)]


def test_the_page_on_cases_runs(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    run("case.md")
    assert read_design(write(blocks("case.md", "yaml")[0]), twin.load_case("my-case")).total("wind") == 2


@pytest.mark.parametrize("recipe", blocks("recipes.md", "yaml"))
def test_a_recipe_fits_its_example(recipe):
    def dotted(keys, known, prefix=""):
        for key, value in keys.items():
            is_section = isinstance(value, dict) and isinstance(known.get(key), dict)
            yield from dotted(value, known[key], f"{prefix}{key}.") if is_section else [(prefix + key, value)]

    folder = example_folder("contracted-hydrogen")
    case = twin.load_case(folder)
    changed = twin.load_case(folder, dict(dotted(parse_yaml(recipe, "the recipe").data, case.spec.model_dump())))
    assert changed.spec != case.spec
    assert changed.notices == ()


def test_the_page_on_imports_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, writer, start, hours in (
        ("ercot-2021.xlsx", layouts.ercot_day_ahead, "2021-01-01 06:00", 24),
        ("entsoe-2023.csv", layouts.entsoe_old, "2023-12-30 23:00", 24),
        ("entsoe-2024.csv", layouts.entsoe_old, "2023-12-31 23:00", 24),
        ("ninja-2023.csv", layouts.ninja, "2023-01-01", 24),
        ("pvwatts.csv", layouts.pvwatts, "2023-01-01 07:00", 8760),
    ):
        Path(name).write_bytes(writer(pd.Series(0.5, pd.date_range(start, periods=hours, freq="h", tz="UTC")), "UTC"))
    Path("native-load-2021.zip").write_bytes(layouts.ercot_native_load(layouts.counting("2021-01-01 06:00", 24)))
    Path("nsrdb-2023.csv").write_bytes(weather_layouts.nsrdb("2023-01-01 01:00", 1))
    Path("open-meteo.csv").write_bytes(weather_layouts.open_meteo("2022-12-31 19:00", 1))
    Path("meter.csv").write_text("time,kWh\n2023-01-01 00:00,5\n2023-01-01 00:30,6\n")
    run("import.md", skip="edchem")
    assert [len(pd.read_csv(f"history/{name}.csv")) for name in ("prices", "wind", "solar")] == [48, 24, 8760 + 8784]
