"""One sitting at the editor: edits, undo, the search behind Improve, and saving."""

import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from odesta.case.schema import Case
from odesta.commands.evaluate import evaluate
from odesta.commands.given.start import cannot_start
from odesta.commands.solve import solve
from odesta.commands.study.study_file import value_text
from odesta.design import Design
from odesta.editor.edits import Context, Edit, Rename, SetKey
from odesta.editor.history import History
from odesta.editor.panel import panel_fields
from odesta.editor.points import Refused
from odesta.editor.scoring import Scorer
from odesta.editor.state import State
from odesta.editor.view import figures_of, part_of, view, waypoint_names
from odesta.errors import InputError
from odesta.report.design_report import GEOJSON
from odesta.report.folder import save
from odesta.report.html import floors_of, path_of, view_of
from odesta.report.reports import report_of
from odesta.result import Progress

_FIXED_SECTORS = "These sectors cannot be edited: they do not tile the airspace in the case's layers."


class Session:
    """The work on one design. Any thread may call its methods, which return what the page needs.

    A method that raises `Refused` has changed nothing.
    """

    def __init__(
        self,
        case: Case,
        start: Design,
        file: Path,
        folder: Path,
        history: History,
        time_limit: float,
        seed: int,
    ) -> None:
        self._scorer, self._file, self.folder, self._history = Scorer(case, start), file, folder, history
        self._time_limit, self._seed, self._lock = time_limit, seed, threading.RLock()
        self._first = State.of(self._scorer.problem({}), start, {})
        assessed = self._scorer.assessed(self._first)
        self._at_start = [figures_of(assessed, number) for number in range(len(self._first.routes))]
        self.frame = {"view": view_of(assessed), "airspace": path_of(assessed.problem.airspace)}
        self._revision = 0
        self._search: threading.Thread | None = None
        self._stopping, self._searches = threading.Event(), 0
        self._progress: Progress | None = None
        self._messages: list[str] = []
        """What the last search or the last save had to say."""

    def shown(self, configuration: int) -> dict[str, Any]:
        """Return all that the page shows of the present state."""
        with self._lock:
            state, history = self._history.present, self._history
            assessed, problem = self._scorer.assessed(state), self._scorer.problem(state.settings)
            part = part_of(assessed, self._checked(configuration))
            notes = [_FIXED_SECTORS] if part.design.sectors and not state.layers else []
            return view(state, assessed, configuration, self._at_start[configuration], whole=True) | {
                "revision": self._revision,
                "fields": panel_fields(problem),
                "configurations": [each.case.configuration for each in problem.configurations],
                "runways": [each.name for each in part.problem.runways],
                "floors": floors_of(part.design.sectors),
                "can_undo": history.position > 0,
                "can_redo": history.position < len(history.states) - 1,
                "cannot_improve": cannot_start(problem.case),
                "messages": [*notes, *self._messages],
                **self.progress(),
            }

    @contextmanager
    def unchanged_since(self, revision: int | None) -> Iterator[bool]:
        """Yield whether a page's design is still the present one. No other thread changes it meanwhile."""
        with self._lock:
            yield revision in (None, self._revision)

    def _checked(self, configuration: int) -> int:
        if not 0 <= configuration < len(self._first.routes):
            raise Refused("There is no such configuration; reload the page.")
        return configuration

    def _edited(self, edit: Edit, configuration: int) -> State:
        state = self._history.present
        whole = self._scorer.problem(state.settings)
        problem = (whole.configurations or [whole])[self._checked(configuration)]
        if isinstance(edit, SetKey) and edit.key not in [each["key"] for each in panel_fields(whole)]:
            raise Refused("That key cannot be changed here; change it in the case file.")
        names = (
            waypoint_names(part_of(self._scorer.assessed(state), configuration))
            if isinstance(edit, Rename)
            else ()
        )
        taken = frozenset([*(name for name, _ in names), *(sid.name for sid in problem.sids)])
        return edit.made(Context(state, problem, configuration, taken))

    def preview(self, edit: Edit, configuration: int) -> dict[str, Any]:
        """Return the figures and the moving layers that an edit would give, without making it."""
        with self._lock:
            self._refuse_while_searching()
            state = self._edited(edit, configuration)
            return view(
                state, self._scorer.assessed(state), configuration, self._at_start[configuration], whole=False
            )

    def apply(self, edit: Edit, configuration: int) -> dict[str, Any]:
        with self._lock:
            return self._go_to(self._history.followed_by(self._edited(edit, configuration)), configuration)

    def step(self, steps: int, configuration: int) -> dict[str, Any]:
        """Undo with a step of -1, or redo with one of 1."""
        with self._lock:
            return self._go_to(self._history.stepped(steps), configuration)

    def start_over(self, configuration: int) -> dict[str, Any]:
        with self._lock:
            return self._go_to(self._history.followed_by(self._first), configuration)

    def _refuse_while_searching(self) -> None:
        if self._search and self._search is not threading.current_thread():
            raise Refused("The search is running; stop it first.")

    def _go_to(self, history: History, configuration: int) -> dict[str, Any]:
        """Take a history, once its present state has been scored and drawn, and it is safe on disk."""
        self._refuse_while_searching()
        before = self._history, self._messages, self._revision
        try:
            self._history, self._messages, self._revision = history, [], self._revision + 1
            shown = self.shown(configuration)
            history.write(self.folder)
        except BaseException as error:
            self._history, self._messages, self._revision = before
            if isinstance(error, OSError):
                raise Refused(f"The work cannot be kept in {self.folder} ({error.strerror}).") from None
            raise
        return shown

    def improve(self) -> dict[str, Any]:
        """Start the search from the present state. Its design becomes a new state when it ends."""
        with self._lock:
            self._refuse_while_searching()
            assessed = self._scorer.assessed(state := self._history.present)
            case = self._scorer.problem(state.settings).case
            self._stopping.clear()
            self._search = threading.Thread(
                target=self._run_search, args=(case, assessed.design, state), daemon=True
            )
            self._progress, self._messages = None, []
            self._search.start()
            return self.progress()

    def _run_search(self, case: Case, start: Design, state: State) -> None:
        def watch(progress: Progress) -> None:
            self._progress = progress
            if self._stopping.is_set():
                raise KeyboardInterrupt  # the search then ends as it does on Ctrl-C, with its best design

        messages = ["The search failed. The design is as it was."]
        try:
            self._searches += 1  # so that pressing Improve again tries something else
            seed = self._seed + self._searches
            result = solve(case, start=start, time_limit=self._time_limit, seed=seed, progress=watch)
            if result.design:
                self._take(result.design, state)
            unchanged = [] if result.design else ["No legal design was found, so yours is as it was."]
            messages = [*unchanged, report_of(result).verdict(), *result.notes]
        except InputError as error:
            messages = [f"The search cannot start from this design: {each}." for each in error.problems]
        except Refused as error:
            messages = [str(error)]
        finally:
            with self._lock:
                self._search, self._messages = None, messages

    def _take(self, design: Design, before: State) -> None:
        """Make the search's design the present state. A search for routes alone leaves the sectors."""
        with self._lock:
            found = State.of(self._scorer.problem(before.settings), design, before.settings)
            if not design.sectors:
                found = found.model_copy(update={"layers": before.layers})
            self._go_to(self._history.followed_by(found), 0)

    def stop(self) -> dict[str, Any]:
        self._stopping.set()
        return self.progress()

    def wait_for_search(self) -> None:
        if search := self._search:
            search.join()

    def progress(self) -> dict[str, Any]:
        words, now = "Starting the search", self._progress
        if now and now.compiling:
            words = "Compiling an engine, which is only done on its first use"
        elif now:
            best = "no legal design yet" if now.objective is None else f"best {now.objective:.2f}"
            words = f"Searching: {now.seconds:.0f} of up to {self._time_limit:g} s, {best}"
        return {"searching": bool(self._search), "progress": words if self._search else ""}

    def save(self, configuration: int) -> dict[str, Any]:
        """Write the usual output folder, as `evaluate` does."""
        with self._lock:
            self._refuse_while_searching()
            self._checked(configuration)
            design = self._scorer.assessed(state := self._history.present).design
            result = evaluate(self._scorer.problem(state.settings).case, design)
            save(
                replace(result, evaluated="the edited design", _design_file=self._file.resolve()), self.folder
            )
            options = " ".join(
                f"--set {shlex.quote(f'{key}={value_text(value)}')}" for key, value in state.settings.items()
            )
            self._messages = [f"Saved {GEOJSON}, its picture and its report in {self.folder}."]
            self._messages += [
                f"The case file is unchanged. To score the design as here, add to your options: {options}"
            ] * bool(options)
            return self.shown(configuration)
