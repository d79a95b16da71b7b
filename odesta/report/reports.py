"""Which report each kind of result gets."""

from matplotlib.axes import Axes

from odesta.errors import InputError
from odesta.report.delays_report import DelaysReport
from odesta.report.design_report import DesignReport, EvaluationReport
from odesta.report.plan_report import PlanReport
from odesta.result import Evaluation, Plan, Rescheduling, Result

_REPORTS = {Evaluation: EvaluationReport, Plan: PlanReport, Rescheduling: DelaysReport}


def report_of(result: Result) -> DesignReport:
    return _REPORTS.get(type(result), DesignReport)(result)


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's design on some axes, or on those of a new figure. The units are NM."""
    if result.design is None:
        raise InputError("plot", [f"the result is {result.status} and has no design; see its notes"])
    return report_of(result).draw(ax)
