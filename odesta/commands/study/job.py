"""One run of a study as a job that holds all its inputs and returns all its files. It touches no folder."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odesta import __version__
from odesta.case.problem import Problem
from odesta.case.schema import Case
from odesta.commands.evaluate import score
from odesta.commands.given.reading import GivenDesign
from odesta.commands.solve import solve
from odesta.design import blocks_of
from odesta.errors import InputError
from odesta.report.folder import contents
from odesta.report.html import sketch
from odesta.result import assessment_of


@dataclass(frozen=True)
class JobOutcome:
    """What a job returns: its files by name and a small map of its design, or else an error message."""

    files: dict[str, bytes] = field(default_factory=dict)
    sketch: dict[str, Any] | None = None
    error: str | None = None


@dataclass(frozen=True)
class Job:
    """A case to solve, or to evaluate if there is a `design`, in a form that another process can take."""

    case: Case
    time_limit: float
    seed: int
    export: tuple[str, ...]
    design: GivenDesign | None = None
    design_name: str = ""
    version: str = __version__

    @property
    def fingerprint(self) -> str:
        """A hash of the job's inputs, which does not depend on where their files lie."""
        heat, fixed, tracks = self.case.taskload.heat, self.case.routes.fixed, self.case.traffic.tracks
        inputs: list[Any] = [self.version, self.export, self.case.model_dump(mode="json")]
        inputs += [heat and heat.rows.tolist(), fixed and fixed.lines, tracks and tracks.digest]
        inputs += [floors.digest] if (floors := self.case.airspace.floors) else []
        inputs += Problem(self.case).flights
        if self.design:
            design = self.design.design
            inputs += [self.design_name, self.design.exact, design.sector_grid and vars(design.sector_grid)]
            inputs += [
                (each.name, each.line.wkb_hex, each.profile, *filter(None, [each.vectored_nm]))
                for own in (design, *(part for _, part in design.configurations))
                for each in (*own.routes, *own.departures)
            ]
            inputs += design.sid_profiles
            for block in blocks_of(*design.sectors):
                inputs.append((block.name, block.polygon.wkb_hex, block.floor_ft, block.ceiling_ft))
        else:
            inputs += [float(self.time_limit), int(self.seed)]
        return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()

    def run(self) -> JobOutcome:
        if self.version != __version__:
            return JobOutcome(error=f"the worker has odesta {__version__}; install {self.version} there")
        try:
            if self.design:
                result = score(self.case, self.design, Path(self.design_name))
            else:
                result = solve(self.case, time_limit=self.time_limit, seed=self.seed)
            drawn = sketch(assessment_of(result)) if result.design else None
            return JobOutcome(contents(result, self.export), drawn)
        except InputError as error:
            return JobOutcome(error=str(error))
        except Exception as error:  # it costs only this run
            return JobOutcome(error=f"the run ended with {error!r:.300}")
