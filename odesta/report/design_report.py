"""The reports of `solve` and `evaluate`, which each have one design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes

from odesta.case import size_limits
from odesta.case.methods import METHODS
from odesta.case.presets import has_level_flight
from odesta.case.schema import EXACT_CUTS
from odesta.report.design_page import design_page
from odesta.report.drawing import rendered
from odesta.report.exports import exported
from odesta.report.labels import COUNTS, HEADLINES, OF_CAPACITY, OF_SHIFTS, PER_PART, rules_broken, shown
from odesta.report.picture import Captions, draw_map
from odesta.report.records import alternative_file, design_geojson
from odesta.report.small_maps import alternatives_sheet
from odesta.report.timed_flights import SCHEDULE, schedule_file, timed_flights
from odesta.report.traffic_map import density_table
from odesta.result import Result, assessment_of
from odesta.rules.altitudes import least_gap_ft

GEOJSON, RESULT, PAGE, PICTURE = "design.geojson", "result.json", "report.html", "design.png"
_SHEET, _DENSITY = "alternatives.png", "density.csv"
_ALTERNATIVES = tuple(map(alternative_file, range(1, size_limits.ALTERNATIVES + 1)))
_MISS = "nearest-miss.geojson", "nearest-miss.png", "nearest-miss.html"
DESIGN_FILES = (GEOJSON, RESULT, PAGE, PICTURE, SCHEDULE, *_MISS, _SHEET, _DENSITY, *_ALTERNATIVES)

Rows = Sequence[Mapping[str, Any]]


class DesignReport:
    """The files, the map and the summary of a result of `solve`. Other commands override what differs."""

    command, has_exports = "solve", True

    def __init__(self, result: Result) -> None:
        self.result, self.method = result, METHODS[result.case.method]

    @property
    def headline_keys(self) -> Sequence[str]:
        """The figures of the terminal's first table. Those of profiles are there if a key calls for them."""
        case = self.result.case
        of_gaps = ("least_apart_ft",) * bool(least_gap_ft(case)) + ("level_nm",) * has_level_flight(case)
        return (
            *HEADLINES,
            *of_gaps,
            *("fuel_kg", "co2_kg") * bool(case.fuel.types),
            *OF_SHIFTS,
            *OF_CAPACITY,
        )

    def files(self, export: Sequence[str]) -> dict[str, bytes]:
        """Return each file of a result that has a design, by name, apart from `result.json`."""
        result, assessed, figure = self.result, assessment_of(self.result), self.draw().figure
        files = {GEOJSON: design_geojson(assessed).encode(), PICTURE: rendered(figure)}
        files[PAGE] = design_page(result, assessed, self.verdict()).encode()
        if self.method.finds_flows_only:
            files[_DENSITY] = density_table(assessed.problem).encode()
        files |= schedule_file(flights := timed_flights(result))
        for form in export:
            files |= exported(form, assessed, figure, flights)
        if others := [assessment_of(result, design) for design in result.alternatives]:
            files |= {_ALTERNATIVES[n]: design_geojson(each).encode() for n, each in enumerate(others)}
            files[_SHEET] = rendered(alternatives_sheet(others))
        return files

    def files_without_design(self) -> dict[str, bytes]:
        """Return the files of the nearest miss, if there is one. Each says that it breaks rules."""
        if not (miss := self.result.nearest_miss):
            return {}
        report, assessed = _MissReport(replace(miss, notes=self.result.notes)), assessment_of(miss)
        geojson = design_geojson(assessed, miss.violations)
        page = design_page(report.result, assessed, report.verdict())
        return dict(
            zip(_MISS, (geojson.encode(), rendered(report.draw().figure), page.encode()), strict=True)
        )

    def file_groups(self) -> list[str]:
        """Return words for the numbered files, which the terminal does not list one by one."""
        return [f"{len(self.result.alternatives)} alternatives"] if self.result.alternatives else []

    def draw(self, ax: Axes | None = None) -> Axes:
        return draw_map(self.result, self.captions(), ax)

    def captions(self) -> Captions:
        if self.method.needs_tracks:
            counts = "{average_count:.1f} | {peak_count}".format_map
            return Captions(self.standing(), counts, "Average | peak count.")
        form = ".1%" if len(self.result.metrics.get("sectors", ())) > 8 else ".0%"
        key = "Per cent: share of taskload."
        return Captions(self.standing(), lambda sector: format(sector["taskload_share"], form), key)

    def standing(self) -> str:
        """Return a few words, for the map, on what the design is worth."""
        result, name, by_cost = self.result, self.method.name, self.method.objective == "cost"
        if result.status == "optimal":
            return f"{name}, optimal" + " on its grid" * (by_cost and self.method.sectors != "chords")
        if self.method.finds_flows_only:
            return f"greedy {result.case.flows.kind}"
        if result.gap is None or not by_cost:
            is_free = result.grid or (result.design and result.design.smoothed)
            return f"{name}, {'off the grid' if is_free else 'not proven optimal'}"
        return f"{name}, gap {result.gap:.1%}"

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        """Return the columns of the terminal's first table, by heading."""
        result, first = self.result, self.result.sequential
        columns: dict[str, Mapping[str, Any]] = {self.method.name: self.figures()}
        if (
            self.method.allows_detours
            and (first or result.engine == "search")
            and not (result.case.sectors.low_count or result._design_file)
        ):
            heading = "sequential, on the grid" if result.grid else "sequential"
            columns[heading] = {**first["metrics"], "objective": first["objective"]} if first else {}
        return columns

    def figures(self) -> Mapping[str, Any]:
        """Return the metrics, with the objective unless the deviation already shows it."""
        metrics = self.result.metrics
        return metrics if "deviation" in metrics else {**metrics, "objective": self.result.objective}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        """Yield the rows and the columns of each further table for the terminal."""
        if self.method.finds_flows_only:
            yield self.result.metrics["flows"], list(self.result.metrics["flows"][0])
        if runways := self.result.metrics.get("runways"):
            yield runways, ("name", *PER_PART["runways"])

    def verdict(self) -> str:
        """Return a sentence or two on what the result is worth, and how long it took."""
        ending = "Interrupted after" if self.result.interrupted else "Searched for"
        return f"{self.outcome()} {ending} {self.result.seconds:.1f} s."

    def outcome(self) -> str:
        """Return what the search found and what it proved, in words."""
        result, where = self.result, self._scope_of_proof()
        if result.grid and result.case.sectors.low_count and self.method.sectors:
            return "Feasible: every rule holds. Layers are designed off the grid, so there is no bound."
        if grid := result.grid:
            limit = "no bound" if grid["bound"] is None else f"a bound of {grid['bound']:.2f}"
            before = "there is no design" if grid["status"] == "infeasible" else "none was found"
            if grid["objective"] is not None:
                before = f"it was {grid['status']} at {grid['objective']:.2f}, with {limit}"
            return f"Feasible: off the grid, and every rule holds. On the grid {before}."
        if self.method.finds_flows_only and result.design:
            flights = result.metrics["flights"]
            return f"Found {len(result.design.flows)} flows in the tracks of {flights:,} flights."
        bound = shown("deviation" if self.method.objective == "deviation" else "bound", result.bound)
        bounded = f"The bound is {bound} {where}, a gap of {shown('gap', result.gap)}."
        bounded = "There is no bound." if result.bound is None else bounded
        return {
            "optimal": f"Optimal: proven the best {where}.",
            "feasible": f"Feasible: every rule holds. {bounded}",
            "infeasible": f"Infeasible: it is proven that there is no design {where}.",
            "unknown": "Unknown: no design was found, and none is ruled out.",
        }[result.status]

    def _scope_of_proof(self) -> str:
        if self.method.has_cut_kinds and self.result.case.cuts.kind in EXACT_CUTS:
            return "for cuts of this kind"
        if self.method.needs_tracks or self.method.sectors == "cells":
            return "for this traffic" if self.method.needs_tracks else "for these hotspots"
        count = len(self.result._sector_grids)
        return f"over {count} placements of the sector grid" if count > 1 else "on the grid"


class EvaluationReport(DesignReport):
    """The report of `evaluate`, which says how many rules are broken and lists each route and sector."""

    command = "evaluate"

    def standing(self) -> str:
        return rules_broken(len(self.result.violations))

    def headlines(self) -> dict[str, Mapping[str, Any]]:
        return {"design": self.figures()}

    def listings(self) -> Iterator[tuple[Rows, Sequence[str]]]:
        for kind in PER_PART:
            if rows := self.result.metrics.get(kind):
                yield rows, ("name", *(COUNTS if "peak_count" in rows[0] else PER_PART[kind]))

    def verdict(self) -> str:
        return f"Evaluated {self.result.evaluated}: {self.standing()}."


class _MissReport(EvaluationReport):
    """The report of the nearest miss of a search that found no design."""

    def standing(self) -> str:
        return f"NOT A DESIGN: {super().standing()}"

    def verdict(self) -> str:
        return f"No design was found. This is the nearest miss, with {super().standing()}."
