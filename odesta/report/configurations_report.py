"""The report of a design that has several runway configurations: the whole, and then each by itself."""

import io
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.image import imread, imsave

from odesta.report.design_page import design_page
from odesta.report.design_report import GEOJSON, PAGE, PICTURE, DesignReport, EvaluationReport, Rows
from odesta.report.records import configuration_file, design_geojson
from odesta.result import Result, assessment_of
from odesta.rules.arrival_times.figures import timed_fields
from odesta.rules.metrics import metrics


def _side_by_side(pictures: Sequence[bytes]) -> bytes:
    """Return one PNG that has some others in two columns, all at their own scale."""
    images = [(255 * imread(io.BytesIO(each))).round().astype(np.uint8) for each in pictures]
    height, left, right = (
        max(map(len, images)),
        *(max(each.shape[1] for each in images[n::2]) for n in (0, 1)),
    )
    sheet = np.full(((len(images) + 1) // 2 * height, left + right, 4), 255, np.uint8)
    for number, image in enumerate(images):
        top, west = number // 2 * height, number % 2 * left
        sheet[top : top + len(image), west : west + image.shape[1]] = image
    imsave(data := io.BytesIO(), sheet, format="png")
    return data.getvalue()


class ConfigurationsReport(DesignReport):
    """The files and the summary of a result of `solve` or `evaluate` for all of a case's configurations."""

    def __init__(self, result: Result) -> None:
        super().__init__(result)
        self._kind = EvaluationReport if result.evaluated else DesignReport
        self.command = self._kind.command

    def _parts(self) -> list[DesignReport]:
        reports: list[DesignReport] = []
        for part in assessment_of(self.result).parts:
            case = part.case.model_copy(update={"name": f"{part.case.name}: {part.case.configuration}"})
            figures: dict[str, Any] = {"objective": part.objective, "bound": None, "history": ()}
            own = replace(
                self.result,
                case=case,
                design=part.design,
                **timed_fields(part, metrics(part)),
                violations=part.violations,
                **figures,
            )
            reports.append(self._kind(own))
        return reports

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        assessed, parts = assessment_of(self.result), self._parts()
        own = [part.files(export) for part in parts]
        files = {
            GEOJSON: design_geojson(assessed).encode(),
            PICTURE: _side_by_side([each[PICTURE] for each in own]),
        }
        files[PAGE] = design_page(self.result, assessed, self.verdict()).encode()
        for number, each in enumerate(own, 1):
            files |= {configuration_file(number, name): data for name, data in each.items()}
        return files

    def file_groups(self) -> list[str]:
        return ["the files of each configuration"]

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        columns = {each["name"]: each for each in self.result.metrics["configurations"]}
        return {"all together" if "all" in columns else "all": self.figures(), **columns}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        yield from ()

    def standing(self) -> str:
        return self._kind(self.result).standing()

    def verdict(self) -> str:
        return self._kind(self.result).verdict()
