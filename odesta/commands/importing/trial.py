"""Trying an imported case, and easing its limits as little as will give it a design."""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from odesta.case.load import with_settings
from odesta.case.problem import Problem
from odesta.commands.diagnosis import diagnose, size_of_change
from odesta.commands.pipeline import run_method
from odesta.errors import InputError
from odesta.search.clock import OutOfTime
from odesta.search.state import Search

_TRIAL_S, _DIAGNOSIS_S = 10, 15
"""A trial is well within the default time limit, so that `solve` is likely to find a design too."""
_LAST_RESORTS: tuple[dict[str, Any], ...] = (
    {"routes.min_vertical_ft": 0},
    {"sectors.taskload_balance": 0.5, "sectors.area_balance": 0.2},
    {"airspace.restricted": []},
    {"preset": "paper"},
    {"routes.max_turn_deg": 90},
)
"""What is eased, one after another, if no single key is found to help."""


@dataclass
class Trial:
    """What trying a case has shown so far. `kept` are the keys that must not be eased."""

    kept: Collection[str]
    eased: dict[str, Any] | None = None
    """The settings that gave a design, which may be empty. It is None until a design is found."""
    notes: list[str] = field(default_factory=list)
    """What is in the way of the case as it is."""

    def run(self, search: Search) -> None:
        with contextlib.suppress(OutOfTime):
            self._ease(search)
            self._tighten(search)

    def _tried(self, search: Search, settings: dict[str, Any]) -> Search:
        search.clock.check()
        search.stage = f"trial with {', '.join(settings)} eased" if settings else "trial"
        problem = Problem(with_settings(search.case, settings))
        run_method(tried := Search(problem, search.clock.part(1, _TRIAL_S), search.seed, 0, trial=True))
        if tried.best:
            self.eased = settings
        return tried

    def _ease(self, search: Search) -> None:
        settings: dict[str, Any] = {}
        while not (tried := self._tried(search, settings)).best:
            if not settings and self._does_with_fewer_sectors(search, tried):
                return
            search.stage, remedies = "diagnosis", list[dict[str, Any]]()
            with contextlib.suppress(OutOfTime):
                diagnose(tried, search.clock.part(0.5, _DIAGNOSIS_S), remedies)
            self.notes = self.notes or tried.notes
            remedies.sort(key=lambda each: (_changes_published_data(each), size_of_change(tried.case, each)))
            options = (
                settings | each for each in (*remedies, *_LAST_RESORTS) if not each.keys() & set(self.kept)
            )
            if not (
                milder := next((each for each in options if each != settings and _loads(search, each)), None)
            ):
                return
            settings = milder

    def _does_with_fewer_sectors(self, search: Search, tried: Search) -> bool:
        """Try one sector fewer. Their number is only an assumption, so that eases no rule."""
        count = search.case.sectors.count
        if "sectors.count" in self.kept or not (
            tried.incumbent.tree and isinstance(count, int) and count > 2
        ):
            return False
        return bool(self._tried(search, {"sectors.count": count - 1}).best)

    def _tighten(self, search: Search) -> None:
        """Take back each easing that turns out not to be needed, now that others have been made."""
        for key in list(self.eased or ())[:-1]:
            without = {other: value for other, value in (self.eased or {}).items() if other != key}
            if _loads(search, without):
                self._tried(search, without)


def _changes_published_data(settings: dict[str, Any]) -> bool:
    return any(key.startswith(("entries.", "airspace.")) for key in settings)


def _loads(search: Search, settings: dict[str, Any]) -> bool:
    try:
        return bool(with_settings(search.case, settings))
    except InputError:
        return False
