"""The method `cuts`: which engine a case asks for, and how many sectors."""

import contextlib
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from odesta.case import limits
from odesta.case.load import with_settings
from odesta.clock import OutOfTime
from odesta.geometry.segments import bearings, lengths, segments_of
from odesta.run import Run
from odesta.traffic.partitions import Partitions
from odesta.traffic.recursive import Cutter
from odesta.traffic.region import Region, across, design_of_volumes
from odesta.traffic.strips import Strips

_SHARE = 0.3
"""Of the time left, for each count that may be the fewest."""


def design_by_cuts(run: Run) -> None:
    """The method `cuts`."""
    run.stage, case = "cuts", run.scene.case
    whole = Region.whole(run.scene, case.cuts.altitude)
    if case.sectors.count == "fewest":
        _fewest(run, whole)
    else:
        _cut(run, whole)
    if not run.best:
        more = f"lower cuts.min_aspect from {case.cuts.min_aspect:g}, or" if case.cuts.min_aspect else "try"
        run.notes.append(f'No such cuts gave legal sectors; {more} method = "conforming", whose cuts bend.')
    elif case.cuts.altitude and len({sector.ceiling_ft for sector in run.best.design.sectors}) == 1:
        run.notes.append("No cut by altitude helped; raise cuts.level_tolerance to let more be tried.")


def _cut(run: Run, whole: Region) -> None:
    rules, count = run.scene.case.cuts, run.scene.sector_count
    if rules.kind == "strips":
        _in_strips(run, whole)
    elif rules.kind == "optimal":
        _by_fixed_lines(run, whole)
    else:
        run.raise_bound(math.ceil(whole.peak / count))
        run.unsettled = rules.altitude  # the averages need not then be equal
        Cutter(run, whole, count).search()


def _strips(run: Run, whole: Region) -> Strips:
    """By default the cuts run across the airspace's length."""
    if (bearing := run.scene.case.cuts.bearing_deg) is None:
        sides = segments_of(shapely.oriented_envelope(whole.volume.polygon).exterior.coords)
        bearing = float(bearings(sides)[lengths(sides).argmin()])
    return Strips(whole.legs, across(bearing), run.clock)


def _in_strips(run: Run, whole: Region) -> None:
    strips, count = _strips(run, whole), run.scene.sector_count
    far = np.abs(whole.volume.polygon.bounds).sum() + 1

    def offer(cuts: list[float]) -> None:
        planes = (strips.planes(*ends) for ends in pairwise([-far, *cuts, far]))
        volumes = [part for each in planes if (part := whole.volume.within(each[np.abs(each[:, -1]) < far]))]
        if len(volumes) == count:
            run.offer(design_of_volumes(run.scene, volumes), (None, None))

    if run.scene.case.cuts.workload == "average":
        run.raise_bound(whole.legs.seconds / run.scene.traffic.duration_s / count)
        offer(strips.even_cuts(count))
        return
    run.raise_bound(peak := strips.least_peak(count))
    offer(strips.cuts_for(peak, count))
    if run.best and not run.proven:
        run.notes.append(f"A peak of {peak} needs a cut placed more finely than coordinates are written.")
        offer(strips.cuts_for(peak + 1, count))


def _by_fixed_lines(run: Run, whole: Region) -> None:
    rules = run.scene.case.cuts
    table = Partitions(
        whole, rules.directions, rules.steps, rules.workload == "peak", rules.min_aspect, run.clock
    )

    def offer(answer: tuple[float, tuple[int, ...]]) -> None:
        volumes = [volume for cells in answer[1] if (volume := table.volume(cells))]
        run.offer(design_of_volumes(run.scene, volumes), (None, None))

    if answer := table.best(table.all_cells, run.scene.sector_count, math.inf, offer):
        offer(answer)
    scale = 1 if rules.workload == "peak" else run.scene.traffic.duration_s
    run.raise_bound(answer[0] / scale if answer else math.inf)


def _fewest(run: Run, whole: Region) -> None:
    """The run's case gets the least count at which the cuts keep to `sectors.max_taskload`."""
    case, clock, notes = run.scene.case, run.clock, list(run.notes)
    most, by_peak = case.sectors.max_taskload[0], case.cuts.workload == "peak"
    total = whole.peak if by_peak else whole.legs.seconds / run.scene.traffic.duration_s
    least: float = math.ceil(total / max(math.floor(most) if by_peak else most, 1e-9) - 1e-9)
    if by_peak and case.cuts.kind == "strips":
        least = _strips(run, whole).fewest(math.floor(most), limits.TRAFFIC_SECTORS)
    count, proven = max(least, 1), True
    while count <= limits.TRAFFIC_SECTORS:
        clock.check()
        run.start_over(
            replace(run.scene, case=with_settings(case, {"sectors.count": int(count)})),
            clock.part(_SHARE),
            notes,
        )
        limit, run.time_limit = run.time_limit, run.clock.limit_s
        with contextlib.suppress(OutOfTime):
            _cut(run, whole)
        run.time_limit, found = (
            limit,
            run.best and [each.peak_count if by_peak else each.average_count for each in run.best.workloads],
        )
        if found and max(found) <= most * (1 + 1e-6):
            rest = "no fewer do" if proven else f"{least} are not ruled out"
            run.notes.append(f"{count} sectors keep to sectors.max_taskload; {rest}.")
            run.bound = run.bound if proven else None
            return
        proven &= run.proven and case.cuts.kind == "optimal"
        run.best, run.bound, count = None, None, count + 1 + count // 20
        proven &= count <= 20
    run.notes.append(f"No count up to {limits.TRAFFIC_SECTORS:,} keeps to sectors.max_taskload; raise it.")
