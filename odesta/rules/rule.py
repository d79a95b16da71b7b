"""A rule as one record, and the evidence that it gives when it is broken."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from odesta.case.presets import setting
from odesta.case.schema import Case

Subject = TypeVar("Subject")
"""What a rule is checked on: one `SystemTree`, the `Forest` of all arrivals, or a design's `Measures`."""


@dataclass(frozen=True)
class Violation:
    """A broken rule, with its evidence.

    Attributes:
        rule: The rule's short, fixed name, as docs/reference/rules.md lists it.
        message: What is wrong, in words.
        at: Where the rule is broken, in NM in the case's plane, if it is at one place.
        value: The figure that was found.
        limit: The figure that the rule allows.
    """

    rule: str
    message: str
    at: tuple[float, float] | None = None
    value: float | None = None
    limit: float | None = None


class Breach(NamedTuple):
    """What a rule's check yields: a `Violation` without the rule's name."""

    message: str
    at: tuple[float, float] | None = None
    value: float | None = None
    limit: float | None = None


CheckFunction = Callable[[Subject, float], Iterable[Breach]]


@dataclass(frozen=True, eq=False)
class Rule(Generic[Subject]):
    """One rule: its names, its limit, when it binds, and how it is checked."""

    name: str
    label: str
    """What the report's table calls the rule, or the figure that it limits."""
    check: CheckFunction[Subject]
    key: str | None = None
    """The dotted key of the case that sets the limit, or that turns the rule on."""
    limit_from: Callable[[Case], float] | None = None
    """How to work out the limit, where it is not simply the value of `key`."""
    own_limit: Callable[[Subject], float] | None = None
    """The limit, where it belongs to one route system and not to the whole case."""
    applies: Callable[[Subject, float], object] = lambda subject, limit: True
    """Whether the rule binds a subject at this limit, given that its group does."""
    checkable: Callable[[Subject], bool] = lambda subject: True
    """Whether the subject is sound enough for the check to run."""
    least: Callable[[Subject], Iterable[float]] | None = None
    most: Callable[[Subject], Iterable[float]] | None = None
    """The figures that the rule limits from below, or from above. The report shows the worst of them."""

    def limit(self, case: Case) -> float:
        """Return the rule's limit, or NaN if it has none. The engines take their limits from here too."""
        value = self.limit_from(case) if self.limit_from else setting(case, self.key) if self.key else None
        return math.nan if value is None else value

    def worst(self, subject: Subject) -> float | None:
        """Return the figure that comes nearest to the limit, or passes it furthest."""
        figures, pick = (self.least, min) if self.least else (self.most, max)
        return pick(map(float, figures(subject)), default=None) if figures else None

    def violations(self, breaches: Iterable[Breach]) -> tuple[Violation, ...]:
        return tuple(Violation(self.name, *breach) for breach in breaches)


@dataclass(frozen=True, eq=False)
class RuleGroup(Generic[Subject]):
    """Rules that bind together, in the order in which they are checked and listed."""

    rules: list[Rule[Subject]] = field(default_factory=list)

    def rule(self, name: str, label: str, **more: Any) -> Callable[[CheckFunction[Subject]], Rule[Subject]]:
        """Return a decorator that makes a check into a rule of this group. `more` are fields of `Rule`."""

        def add(check: CheckFunction[Subject]) -> Rule[Subject]:
            self.rules.append(Rule(name, label, check, **more))
            return self.rules[-1]

        return add


def if_set(subject: object, limit: float) -> bool:
    """The `applies` of a rule that a limit of 0, or no finite limit, turns off."""
    return 0 < limit < math.inf


def if_given(subject: object, limit: float) -> bool:
    """The `applies` of a rule that is off unless the case gives its key."""
    return not math.isnan(limit)


def distinct(violations: Iterable[Violation]) -> tuple[Violation, ...]:
    """Return one of each set of violations that say the same about the same place."""
    return tuple({(v.message, v.at and tuple(np.round(v.at, 2))): v for v in violations}.values())
