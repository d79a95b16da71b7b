"""The rule that a case's flights have a schedule on the routes, and the words for why they have none."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from odesta.case import size_limits
from odesta.case.problem import Problem
from odesta.geometry.segments import spot
from odesta.rules.arrival_times.landings import Landings
from odesta.rules.arrival_times.schedules import any_schedule, clashing, late_enough_s
from odesta.rules.arrival_times.timetable import Timetable
from odesta.rules.forest import Forest
from odesta.rules.margins import shortest_ways_nm
from odesta.rules.rule import Breach, RuleGroup
from odesta.rules.tree import SystemTree

TIMING = RuleGroup[Forest]()


def entry_numbers(problem: Problem, names: Sequence[str]) -> list[int]:
    return [list(problem.demand).index(name) for name in names]


def landings_of(timetable: Timetable, tree: SystemTree, is_tree: bool) -> Landings:
    """Return the problem of one runway's flights. Routes that are not known to be a tree may cross."""
    entries = entry_numbers(tree.problem, [route.name for route in tree.routes])
    if is_tree:
        return timetable.in_tree(entries, tree.shared_nm)
    lags_s = timetable.pace.lags_on_lines([route.line for route in tree.routes])
    return timetable.landings(timetable.routes_of(entries), np.diag(tree.shared_nm), lags_s)


def runway_landings(forest: Forest, timetable: Timetable | None = None) -> list[Landings]:
    """Return the problem of each runway. Those do not affect each other, as their routes keep apart."""
    timetable = timetable or Timetable.of(forest.problem)
    return [landings_of(timetable, tree, not forest.given) for tree in forest.trees]


def clash_words(problem: Problem, landings: Landings, check: Callable[[], None] = lambda: None) -> str:
    """Return a clause that names flights which cannot all be kept apart."""
    if not any_schedule(landings, check).exact:
        return "no schedule was found for the flights, though none is ruled out"
    names = [problem.flights[number].name[:40] for number in clashing(landings, check).tolist()]
    if len(names) > size_limits.NAMED_FLIGHTS:
        return f"{len(names)} flights from {names[0]} to {names[-1]} cannot all be kept apart"
    return (
        f"the flights {', '.join(names[:-1])} and {names[-1]} cannot {'all ' * (len(names) > 2)}be kept apart"
    )


def clash_at_an_entry(problem: Problem, any_length: bool = False) -> str:
    """Return a sentence if the flights of one entry cannot be kept apart even on the shortest of routes.

    With `any_length`, each flight may have a route of its own, so only the entry itself counts.
    """
    timetable = Timetable.of(problem)
    shortest_nm = np.min([shortest_ways_nm(system) for system in problem.arrivals], axis=0)
    shortest_nm = shortest_nm * (timetable.pace.is_ordered and not any_length)
    for number, name in enumerate(problem.demand):
        found = any_schedule(landings := timetable.in_tree([number], np.full((1, 1), shortest_nm[number])))
        if found.shifts_s is None and found.exact:
            limits = f"schedule.early_s = {landings.early_s} and schedule.late_s = {landings.late_s}"
            return f"No routes have a schedule: with {limits}, {clash_words(problem, landings)} from {name}."
    return ""


@TIMING.rule(
    "schedule",
    "The flights have a schedule with shifts up to so many seconds late",
    key="schedule.late_s",
    applies=lambda forest, _: forest.problem.flights,
    most=lambda forest: (),
)
def schedule_rule(forest: Forest, limit: float) -> Iterator[Breach]:
    """A search only needs to know that the rule is broken. For a given design, the evidence is worked out."""
    for tree, landings in zip(forest.trees, runway_landings(forest), strict=True):
        if any_schedule(landings).shifts_s is None:
            words = clash_words(forest.problem, landings) if forest.given else "the flights have no schedule"
            needed_s = late_enough_s(landings) if forest.given else None
            words += f"; that takes shifts of up to {needed_s:,} s" if needed_s else ""
            yield Breach(words, spot(tree.system.threshold), needed_s, limit)
