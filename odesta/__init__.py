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
    "schedule",
    "solve",
]

if TYPE_CHECKING:
    from odesta.case.load import load_case
    from odesta.case.schema import Case
    from odesta.commands.build_model import Model, build_model
    from odesta.commands.compare import compare
    from odesta.commands.evaluate import evaluate
    from odesta.commands.plan import plan
    from odesta.commands.reschedule import reschedule
    from odesta.commands.schedule import schedule
    from odesta.commands.solve import solve
    from odesta.design import Design, Flow, Route, Sector
    from odesta.errors import InputError
    from odesta.report.folder import save
    from odesta.report.reports import plot
    from odesta.result import Progress, Result
    from odesta.rules.rule import Violation
else:
    # Each is imported on first use, so that `odesta --help` need not wait for numba or matplotlib.
    _HOMES = {
        "Case": "case.schema",
        "Design": "design",
        "Flow": "design",
        "InputError": "errors",
        "Model": "commands.build_model",
        "Progress": "result",
        "Result": "result",
        "Route": "design",
        "Sector": "design",
        "Violation": "rules.rule",
        "build_model": "commands.build_model",
        "compare": "commands.compare",
        "evaluate": "commands.evaluate",
        "load_case": "case.load",
        "plan": "commands.plan",
        "plot": "report.reports",
        "reschedule": "commands.reschedule",
        "save": "report.folder",
        "schedule": "commands.schedule",
        "solve": "commands.solve",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'odesta' has no attribute {name!r}")
        return getattr(import_module(f"odesta.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
