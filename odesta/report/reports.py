"""Which report each kind of result gets."""

from matplotlib.axes import Axes

from odesta.errors import InputError
from odesta.report.configurations_report import ConfigurationsReport
from odesta.report.delays_report import DelaysReport
from odesta.report.design_report import DesignReport, EvaluationReport
from odesta.report.plan_report import PlanReport
from odesta.report.schedule_reports import ScheduleReport, TreePlanReport
from odesta.result import EvaluateResult, PlanResult, RescheduleResult, Result, ScheduleResult, TreePlanResult

_REPORTS = {
    EvaluateResult: EvaluationReport,
    PlanResult: PlanReport,
    RescheduleResult: DelaysReport,
    ScheduleResult: ScheduleReport,
    TreePlanResult: TreePlanReport,
}


def report_of(result: Result) -> DesignReport:
    if result.design and result.design.configurations:
        return ConfigurationsReport(result)
    return _REPORTS.get(type(result), DesignReport)(result)


def plot(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the map of a result's design, in NM, and return its axes.

    Args:
        result: A result that has a design.
        ax: The matplotlib axes to draw on. By default they are those of a new figure.

    Example:
        >>> ax = odesta.plot(odesta.solve(odesta.load_case("small-joint")))
        >>> ax.figure.savefig("map.pdf")
    """
    if result.design is None:
        raise InputError("plot", [f"the result is {result.status} and has no design; see its notes"])
    return report_of(result).draw(ax)
