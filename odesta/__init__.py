"""Design the arrival routes and control sectors of a terminal airspace together.

The names in `__all__` are the whole public interface; the modules behind them are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Case",
    "Design",
    "Flow",
    "InputError",
    "Model",
    "Progress",
    "Result",
    "Route",
    "Sector",
    "Violation",
    "build_model",
    "compare",
    "evaluate",
    "load_case",
    "plan",
    "plot",
    "reschedule",
    "save",
    "solve",
]

if TYPE_CHECKING:
    from odesta.case.load import load_case
    from odesta.case.schema import Case
    from odesta.design import Design, Flow, Route, Sector
    from odesta.errors import InputError
    from odesta.evaluation.scoring import evaluate
    from odesta.model import Model, build_model
    from odesta.planning import plan
    from odesta.report.files import save
    from odesta.report.picture import plot
    from odesta.rescheduling import reschedule
    from odesta.result import Progress, Result
    from odesta.rules.violation import Violation
    from odesta.solving import solve
    from odesta.study.running import compare
else:
    # Each is imported on first use, so that `odesta --help` need not wait for numba or matplotlib.
    _HOMES = {
        "Case": "case.schema",
        "Design": "design",
        "Flow": "design",
        "InputError": "errors",
        "Model": "model",
        "Progress": "result",
        "Result": "result",
        "Route": "design",
        "Sector": "design",
        "Violation": "rules.violation",
        "build_model": "model",
        "compare": "study.running",
        "evaluate": "evaluation.scoring",
        "load_case": "case.load",
        "plan": "planning",
        "plot": "report.picture",
        "reschedule": "rescheduling",
        "save": "report.files",
        "solve": "solving",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'odesta' has no attribute {name!r}")
        return getattr(import_module(f"odesta.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
