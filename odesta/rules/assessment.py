"""One design, checked against the rules that bind it and given its objective. Every result passes here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import shapely

from odesta.case.methods import RuleGroupName
from odesta.case.problem import Problem
from odesta.design import Design, Route, Sector
from odesta.rules.arrival_times.schedule_rule import TIMING
from odesta.rules.close_runs import CLOSE_BOUNDARIES, CLOSE_ROUTES
from odesta.rules.conforming import FLOWS
from odesta.rules.forest import Forest
from odesta.rules.margins import MARGINS
from odesta.rules.measures import Measures
from odesta.rules.meeting import MEETING
from odesta.rules.objectives import OBJECTIVES
from odesta.rules.operational import CORNERS, FINAL_AND_SIDS, JOINING
from odesta.rules.profiles import PROFILES
from odesta.rules.routes import ROUTES, ends_rule, named_after_fixes
from odesta.rules.rule import Rule, RuleGroup, Violation
from odesta.rules.runways import RUNWAYS
from odesta.rules.sectors import ASPECT, BALANCE, CONVEX, GRID
from odesta.rules.separation import SEPARATION
from odesta.rules.tiling import TILING
from odesta.rules.tree import SystemTree

ROUTE_RULES = tuple(
    rule for group in (ROUTES, SEPARATION, PROFILES, JOINING, MARGINS, CLOSE_ROUTES) for rule in group.rules
)
FOREST_RULES = (*RUNWAYS.rules, *TIMING.rules)
SECTOR_RULES: dict[RuleGroupName, RuleGroup[Measures]] = {
    "tiling": TILING,
    "balance": BALANCE,
    "corners": CORNERS,
    "grid": GRID,
    "meeting": MEETING,
    "final_and_sids": FINAL_AND_SIDS,
    "close_runs": CLOSE_BOUNDARIES,
    "aspect": ASPECT,
    "convex": CONVEX,
    "flows": FLOWS,
}
Subject = SystemTree | Forest | Measures


class Check(NamedTuple):
    """A rule that binds a subject, and what came of it. `violations` is None if the check could not run."""

    rule: Rule[Any]
    subject: Subject
    limit: float
    violations: tuple[Violation, ...] | None


def checks_of(rules: Sequence[Rule[Any]], subject: Subject, sound: bool) -> Iterator[Check]:
    """Yield a check for each rule that binds. For a subject that is not `sound`, only `ends` is run."""
    for rule in rules:
        limit = rule.own_limit(subject) if rule.own_limit else rule.limit(subject.case)
        if rule.applies(subject, limit):
            runs = (sound or rule is ends_rule) and rule.checkable(subject)
            yield Check(rule, subject, limit, rule.violations(rule.check(subject, limit)) if runs else None)


def route_checks(tree: SystemTree) -> Iterator[Check]:
    """Yield the checks of one route system's routes, each as soon as it has run."""
    for check in checks_of(ROUTE_RULES, tree, named_after_fixes(tree)):
        if tree.system.outbound and check.violations:
            preface = "read from the exits to the runway, "
            prefaced = tuple(replace(each, message=preface + each.message) for each in check.violations)
            check = check._replace(violations=prefaced)
        yield check


def forest_checks(forest: Forest) -> Iterator[Check]:
    """Yield the checks of each tree of a forest, and then those between the trees of arrivals."""
    for tree in forest.trees:
        yield from route_checks(tree)
    if not forest.systems[0].outbound:
        yield from checks_of(FOREST_RULES, forest, all(map(named_after_fixes, forest.trees)))


def is_legal(forest: Forest) -> bool:
    return not any(check.violations for check in forest_checks(forest))


class Assessment(Measures):
    """A design's measures, with the checks of its rules and its objective."""

    @cached_property
    def parts(self) -> list["Assessment"]:
        """The assessment under each configuration, if the design is for several."""
        each = zip(self.problem.configurations, self.design.configurations, strict=False)
        return [
            Assessment(
                (problem.for_given if self.given else problem.with_sids_of)(design), design, self.given
            )
            for problem, (_, design) in each
        ]

    @cached_property
    def route_checks(self) -> list[Check]:
        checks: list[Check] = []
        if self.problem.designs_routes and self.design.routes:
            checks += forest_checks(self.forest)
        elif self.problem.designs_routes:
            checks += route_checks(SystemTree(self.problem, self.problem.arrivals[0], ()))
        return checks + [check for tree in self.departure_trees for check in route_checks(tree)]

    @cached_property
    def checks(self) -> list[Check]:
        """A check for every rule that binds. A search's sectors are only checked further if they tile."""
        checks = list(self.route_checks)
        for name in self.problem.method.rules if self.design.sectors or not self.given else ():
            unsound = any(c.violations for c in checks if c.rule is ends_rule or c.rule in TILING.rules)
            checks += checks_of(SECTOR_RULES[name].rules, self, self.given or not unsound)
        return checks

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        if self.parts:
            return tuple(
                replace(each, message=f"under {part.case.configuration}, {each.message}")
                for part in self.parts
                for each in part.violations
            )
        return tuple(dict.fromkeys(each for check in self.checks for each in check.violations or ()))

    @property
    def objective(self) -> float:
        if self.parts:
            return sum(part.problem.share * part.objective for part in self.parts)
        return OBJECTIVES[self.problem.method.objective](self)


def assess_given(problem: Problem, design: Design) -> Assessment:
    """Return the assessment of a design that a user gave."""
    return Assessment(problem.for_given(design), design, given=True)


def as_written(problem: Problem, design: Design) -> Design:
    """Return a design as a reader of its file will find it: with rounded coordinates, and with its SIDs."""

    def rounded(shape: shapely.Geometry) -> shapely.Geometry:
        projection = problem.projection
        return shapely.transform(shape, lambda xy: projection.from_written(projection.to_written(xy)))

    def rounded_sector(sector: Sector) -> Sector:
        return replace(
            sector, polygon=rounded(sector.polygon), blocks=tuple(map(rounded_sector, sector.blocks))
        )

    return replace(
        design,
        routes=tuple(Route(route.name, rounded(route.line)) for route in design.routes),
        sectors=tuple(map(rounded_sector, design.sectors)),
        flows=tuple(replace(flow, line=rounded(flow.line)) for flow in design.flows),
        departures=problem.designed_sids,
    )


def with_profiles(assessed: Assessment) -> Design:
    """Return an assessed design with the profile of each route and SID, on which its rules were checked."""
    design, routes = assessed.design, {path.name: path.profile for path in assessed.flown_routes}
    sids = {path.name: path.profile for path in assessed.flown_sids}
    return replace(
        design,
        routes=tuple(replace(route, profile=routes[route.name]) for route in design.routes),
        departures=tuple(replace(sid, profile=sids.get(sid.name, ())) for sid in design.departures),
        configurations=tuple((str(part.case.configuration), with_profiles(part)) for part in assessed.parts),
        sid_profiles=() if design.departures else tuple(sids.items()),
    )


def assess_as_written(problem: Problem, design: Design) -> Assessment:
    """Return the assessment of an engine's design, on the very coordinates that would be written."""
    return Assessment(problem, as_written(problem, design))
