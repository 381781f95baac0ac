"""Planner and digital twin for electrified chemical plants in a microgrid.

The names in `__all__` are the public API. Every submodule is private. Names load on first use, so that a command
pays only for the libraries that it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.analysis.compare import Comparison as Comparison
    from twin.analysis.compare import compare as compare
    from twin.analysis.demo import demo as demo
    from twin.analysis.export import export as export
    from twin.analysis.finance import Finance as Finance
    from twin.analysis.finance import finance as finance
    from twin.analysis.refine.run import refine as refine
    from twin.analysis.validation import validate as validate
    from twin.analysis.whatif.run import check_scenarios as check_scenarios
    from twin.analysis.whatif.run import whatif as whatif
    from twin.case.case import Case as Case
    from twin.case.check import CaseCheck as CaseCheck
    from twin.case.check import check_case as check_case
    from twin.case.design import Design as Design
    from twin.case.load import load_case as load_case
    from twin.case.settings.reference import case_schema as case_schema
    from twin.errors import InputError as InputError
    from twin.errors import SolverError as SolverError
    from twin.examples import init as init
    from twin.importing.edchem import ImportedCase as ImportedCase
    from twin.importing.edchem import import_edchem as import_edchem
    from twin.importing.generation import import_generation as import_generation
    from twin.importing.hourly import Imported as Imported
    from twin.importing.load import import_load as import_load
    from twin.importing.prices import import_prices as import_prices
    from twin.importing.site_load import import_site_load as import_site_load
    from twin.importing.weather.solar import import_solar as import_solar
    from twin.importing.weather.wind import import_wind as import_wind
    from twin.operations.dispatch import dispatch as dispatch
    from twin.operations.forecasting.forecasts import Forecast as Forecast
    from twin.operations.forecasting.forecasts import Knowledge as Knowledge
    from twin.operations.recheck.audit import Recheck as Recheck
    from twin.operations.recheck.audit import recheck as recheck
    from twin.operations.replay import replay as replay
    from twin.parallel.executor import cluster as cluster
    from twin.planning.plan import plan as plan
    from twin.planning.study import study as study
    from twin.progress import reporting as reporting
    from twin.runs.dispatch import Dispatch as Dispatch
    from twin.runs.dispatch import load_dispatch as load_dispatch
    from twin.runs.listing import RunInfo as RunInfo
    from twin.runs.listing import list_runs as list_runs
    from twin.runs.plan import Plan as Plan
    from twin.runs.plan import load_plan as load_plan
    from twin.runs.replay import Replay as Replay
    from twin.runs.replay import load_replay as load_replay
    from twin.runs.study import Study as Study
    from twin.runs.study import load_study as load_study
    from twin.runs.validation import Validation as Validation
    from twin.runs.validation import load_validation as load_validation
    from twin.runs.whatif import WhatIf as WhatIf
    from twin.runs.whatif import load_whatif as load_whatif

_HOMES = {
    "Case": "case.case",
    "CaseCheck": "case.check",
    "Comparison": "analysis.compare",
    "Design": "case.design",
    "Dispatch": "runs.dispatch",
    "Finance": "analysis.finance",
    "Forecast": "operations.forecasting.forecasts",
    "Imported": "importing.hourly",
    "ImportedCase": "importing.edchem",
    "InputError": "errors",
    "Knowledge": "operations.forecasting.forecasts",
    "Plan": "runs.plan",
    "Recheck": "operations.recheck.audit",
    "Replay": "runs.replay",
    "RunInfo": "runs.listing",
    "SolverError": "errors",
    "Study": "runs.study",
    "Validation": "runs.validation",
    "WhatIf": "runs.whatif",
    "case_schema": "case.settings.reference",
    "check_case": "case.check",
    "check_scenarios": "analysis.whatif.run",
    "cluster": "parallel.executor",
    "compare": "analysis.compare",
    "demo": "analysis.demo",
    "dispatch": "operations.dispatch",
    "export": "analysis.export",
    "finance": "analysis.finance",
    "import_edchem": "importing.edchem",
    "import_generation": "importing.generation",
    "import_load": "importing.load",
    "import_prices": "importing.prices",
    "import_site_load": "importing.site_load",
    "import_solar": "importing.weather.solar",
    "import_wind": "importing.weather.wind",
    "init": "examples",
    "list_runs": "runs.listing",
    "load_case": "case.load",
    "load_dispatch": "runs.dispatch",
    "load_plan": "runs.plan",
    "load_replay": "runs.replay",
    "load_study": "runs.study",
    "load_validation": "runs.validation",
    "load_whatif": "runs.whatif",
    "plan": "planning.plan",
    "recheck": "operations.recheck.audit",
    "refine": "analysis.refine.run",
    "replay": "operations.replay",
    "reporting": "progress",
    "study": "planning.study",
    "validate": "analysis.validation",
    "whatif": "analysis.whatif.run",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(f"twin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
