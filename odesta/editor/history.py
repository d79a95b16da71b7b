"""The states that undo and redo go through. They are on disk before any edit is answered."""

from pathlib import Path
from typing import Literal, Self

from pydantic import ValidationError, model_validator

from odesta.editor.points import Frozen
from odesta.editor.state import State
from odesta.formats.text import write_atomically

WORK = "editor-work.json"
_MOST_STATES = 100


class History(Frozen):
    """The states so far, and which of them is the present one."""

    format: Literal[1] = 1
    inputs: str
    """A hash of the case and of the design from which the work started."""
    states: list[State]
    position: int = 0

    @model_validator(mode="after")
    def _has_a_present(self) -> Self:
        if not 0 <= self.position < len(self.states):
            raise ValueError("the position is outside the states")
        return self

    @classmethod
    def in_folder(cls, folder: Path) -> Self | None:
        """Return the history that a folder holds, or None if it has none that can be read."""
        try:
            return cls.model_validate_json((folder / WORK).read_bytes())
        except (OSError, ValidationError):
            return None

    @property
    def present(self) -> State:
        return self.states[self.position]

    def followed_by(self, state: State) -> Self:
        """Return the history with a new present, after which there is nothing to redo."""
        states = [*self.states[: self.position + 1], state][-_MOST_STATES:]
        return (
            self
            if state == self.present
            else self.model_copy(update={"states": states, "position": len(states) - 1})
        )

    def stepped(self, steps: int) -> Self:
        return self.model_copy(update={"position": min(max(self.position + steps, 0), len(self.states) - 1)})

    def write(self, folder: Path) -> None:
        write_atomically(folder / WORK, self.model_dump_json().encode())
