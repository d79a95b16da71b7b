"""The page that a plan and delays share: sectors on a map, and counts over the day."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from odesta.design import blocks_of
from odesta.report.drawing import middle_of, plan_colours
from odesta.report.html import floors_of, levels_of, page, path_of, tip_of, view_of
from odesta.report.labels import COUNTS, shorten
from odesta.report.traffic_map import busiest_floor_ft, track_lines
from odesta.result import Result, assessment_of

WIDE_PX = 1300


def daily_page(
    result: Result, shown_designs: Sequence[Result], tables: Mapping[str, Any], **values: Any
) -> str:
    """Return the HTML of the page, with a map for each of `shown_designs`. `values` go to the template."""
    assessed = assessment_of(result)
    designs = [assessment_of(each).design for each in shown_designs]
    fills = plan_colours([design.sectors for design in designs])
    return page(
        "daily.html",
        title=result.case.name,
        notes=result.notes,
        view=view_of(assessed),
        airspace=path_of(assessed.problem.airspace),
        tracks=path_of(track_lines(assessed.problem)),
        floors=floors_of(sector for design in designs for sector in design.sectors),
        opening_floor=busiest_floor_ft(shown_designs[0]),
        maps=[list(_marks(*each)) for each in zip(shown_designs, fills, strict=True)],
        tables={heading: each for heading, each in tables.items() if each["rows"]},
        **values,
    )


def _marks(result: Result, fills: Mapping[str, str]) -> Iterator[dict[str, Any]]:
    """Yield a mark on the map for each block of each sector, flagged if a move has just made the sector."""
    changed = {name for move in result.metrics.get("moves", ()) for name in move["to"]}
    for sector, about in zip(assessment_of(result).design.sectors, result.metrics["sectors"], strict=True):
        peaks = " \u2192 ".join(str(about[key]) for key in ("peak_before", "peak_count") if key in about)
        facts = {key: about.get(key) for key in ("peak_before", *COUNTS, "area_nm2")}
        for block in blocks_of(sector):
            x, y = middle_of(block.polygon)
            yield {
                "path": path_of(block.polygon),
                "fill": fills[sector.name],
                "levels": levels_of(block.floor_ft, block.ceiling_ft),
                "tip": tip_of(sector.name, facts),
                "changed": sector.name in changed,
                "at": f"{x:.3f} {-y:.3f}",
                "lines": (shorten(sector.name, 24), peaks),
            }
