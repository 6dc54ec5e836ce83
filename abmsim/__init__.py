"""Epidemics in space: Mesa's interface on a Numba engine, with equation baselines.

The names in `__all__` are the public interface; submodules are not. Each is imported on first
use, so that `import abmsim` costs nothing. Editors and mypy read `__init__.pyi`, which
`make docs` writes from `_HOMES`.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_HOMES = {
    "Action": "engine.responses.action",
    "ActionStep": "engine.responses.action",
    "Analysis": "experiments.analyses.custom",
    "EpidemicModel": "model.epidemic",
    "EquationsDict": "scenario.typed",
    "FuzzySIR": "equations.fuzzy_sir",
    "InputError": "errors",
    "MarkovChain": "equations.markov",
    "PeriodSIR": "equations.sir",
    "Person": "model.person",
    "Result": "experiments.result",
    "Route": "engine.tables.settings.route",
    "SIR": "equations.sir",
    "ScenarioDict": "scenario.typed",
    "Step": "engine.tables.view",
    "backtest": "inference.forecasts.backtest",
    "calibrate": "inference.calibration.calibrating",
    "check_conformance": "experiments.conformance",
    "compare": "experiments.comparison",
    "fit_markov": "inference.fits.markov",
    "fit_sir": "inference.fits.sir",
    "forecast": "inference.forecasts.issuing",
    "hubverse": "inference.forecasts.hubverse",
    "load": "experiments.loading",
    "mean_field": "equations.mean_field",
    "optimise": "decisions.optimising",
    "r0": "experiments.r0.measuring",
    "read_cases": "data.cases",
    "report": "reports.page",
    "rt": "inference.renewal",
    "run": "experiments.ensemble",
    "save_scenario": "experiments.scenario_file",
    "sensitivity": "decisions.sensitivity",
    "sweep": "experiments.sweeping",
    "transition_matrix": "equations.mean_field",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'abmsim' has no attribute {name!r}")
    return getattr(import_module(f"abmsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
