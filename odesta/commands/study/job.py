"""One run as a parcel: all that it needs goes in, and all its files come out. It touches no folder."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from odesta import __version__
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
    files: dict[str, bytes] = field(default_factory=dict)
    sketch: dict[str, Any] | None = None
    error: str | None = None


@dataclass(frozen=True)
class Job:
    case: Case
    time_limit: float
    seed: int
    export: tuple[str, ...]
    design: GivenDesign | None = None
    design_name: str = ""
    version: str = __version__

    @property
    def fingerprint(self) -> str:
        """Equal for equal inputs, wherever the files that they came from lie."""
        case, design = self.case, self.design and self.design.design
        heat, fixed = case.taskload.heat, case.routes.fixed
        inputs: list[Any] = [self.version, self.export, case.model_dump(mode="json")]
        inputs += [
            heat and heat.rows,
            fixed and fixed.lines,
            case.traffic.tracks and case.traffic.tracks.digest,
        ]
        if design:
            inputs += [
                self.design_name,
                self.design and self.design.exact,
                design.sector_grid and vars(design.sector_grid),
            ]
            inputs += [(route.name, route.line.wkb_hex) for route in (*design.routes, *design.departures)]
            inputs += [
                (each.name, each.polygon.wkb_hex, each.floor_ft, each.ceiling_ft)
                for sector in design.sectors
                for each in blocks_of(sector)
            ]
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
