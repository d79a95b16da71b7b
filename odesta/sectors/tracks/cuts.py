"""The method `cuts`: it picks the engine that a case asks for, and the fewest sectors if those are wanted."""

import contextlib
import math
from itertools import pairwise

import numpy as np
import shapely

from odesta.case.size_limits import TRAFFIC_SECTORS
from odesta.geometry.segments import bearings, lengths, segments_of
from odesta.rules.sectors import aspect_rule
from odesta.search.clock import OutOfTime
from odesta.search.state import Search
from odesta.sectors.tracks.fixed_lines import FixedLinePartitions, Partition
from odesta.sectors.tracks.recursive_cuts import RecursiveCutter
from odesta.sectors.tracks.region import Region, across, design_of_volumes
from odesta.sectors.tracks.strips import Strips

_COUNT_SHARE = 0.3
"""Fraction of the time left that each count gets, in the search for the fewest sectors."""


def design_by_cuts(search: Search) -> None:
    """Run the method `cuts`, and add a note if it finds no design or no use for cuts by altitude."""
    search.stage, case = "cuts", search.case
    whole = Region.whole(search.problem, case.cuts.altitude)
    if case.sectors.count == "fewest":
        _find_min_count(search, whole)
    else:
        _cut(search, whole)
    if not search.best:
        aspect = aspect_rule.limit(case)
        more = f"lower cuts.min_aspect from {aspect:g}, or" if aspect else "try"
        remedy = f'{more} method = "conforming", whose cuts bend'
        search.notes.append(f"No such cuts gave legal sectors; {remedy}.")
    elif case.cuts.altitude and len({sector.ceiling_ft for sector in search.best.design.sectors}) == 1:
        search.notes.append("No cut by altitude helped; raise cuts.level_tolerance to let more be tried.")


def _cut(search: Search, whole: Region) -> None:
    settings, count = search.case.cuts, search.problem.sector_count
    if settings.kind == "strips":
        _in_strips(search, whole)
    elif settings.kind == "optimal":
        _by_fixed_lines(search, whole)
    else:
        search.incumbent.raise_bound(math.ceil(whole.peak / count))
        search.incumbent.unsettled = settings.altitude  # the averages need not then be equal
        RecursiveCutter(search, whole, count).search()


def _strips(search: Search, whole: Region) -> Strips:
    """Return the strips for the case's bearing. By default the cuts run across the airspace's length."""
    if (bearing := search.case.cuts.bearing_deg) is None:
        sides = segments_of(shapely.oriented_envelope(whole.volume.polygon).exterior.coords)
        bearing = float(bearings(sides)[lengths(sides).argmin()])
    return Strips(whole.segments, across(bearing), search.clock)


def _in_strips(search: Search, whole: Region) -> None:
    strips, count = _strips(search, whole), search.problem.sector_count
    far = np.abs(whole.volume.polygon.bounds).sum() + 1

    def offer(cuts: list[float]) -> None:
        planes = (strips.planes(*ends) for ends in pairwise([-far, *cuts, far]))
        volumes = [part for each in planes if (part := whole.volume.within(each[np.abs(each[:, -1]) < far]))]
        if len(volumes) == count:
            search.offer(design_of_volumes(search.problem, volumes))

    if search.case.cuts.workload == "average":
        search.incumbent.raise_bound(whole.segments.seconds / search.problem.traffic.duration_s / count)
        offer(strips.even_cuts(count))
        return
    search.incumbent.raise_bound(peak := strips.least_peak(count))
    offer(strips.cuts_for(peak, count))
    if search.best and not search.incumbent.proven:
        search.notes.append(f"A peak of {peak} needs a cut placed more finely than coordinates are written.")
        offer(strips.cuts_for(peak + 1, count))


def _by_fixed_lines(search: Search, whole: Region) -> None:
    by_peak = search.case.cuts.workload == "peak"
    partitions = FixedLinePartitions(whole, search.case, search.clock)

    def offer(answer: Partition) -> None:
        volumes = [volume for cells in answer[1] if (volume := partitions.volume(cells))]
        search.offer(design_of_volumes(search.problem, volumes))

    if answer := partitions.best(partitions.all_cells, search.problem.sector_count, math.inf, offer):
        offer(answer)
    scale = 1 if by_peak else search.problem.traffic.duration_s
    search.incumbent.raise_bound(answer[0] / scale if answer else math.inf)


def _find_min_count(search: Search, whole: Region) -> None:
    """Restart the search with ever more sectors, until the cuts keep to `sectors.max_taskload`."""
    case, clock, notes = search.case, search.clock, list(search.notes)
    most, by_peak = case.sectors.max_taskload[0], case.cuts.workload == "peak"
    total = whole.peak if by_peak else whole.segments.seconds / search.problem.traffic.duration_s
    least: float = math.ceil(total / max(math.floor(most) if by_peak else most, 1e-9) - 1e-9)
    if by_peak and case.cuts.kind == "strips":
        least = _strips(search, whole).min_count(math.floor(most), TRAFFIC_SECTORS)
    count, proven = max(least, 1), True
    while count <= TRAFFIC_SECTORS:
        clock.check()
        search.restart(int(count), clock.part(_COUNT_SHARE), notes)
        limit, search.time_limit = search.time_limit, search.clock.limit_s
        with contextlib.suppress(OutOfTime):
            _cut(search, whole)
        search.time_limit, loads = limit, search.best.workloads if search.best else []
        found = [each.peak_count if by_peak else each.average_count for each in loads]
        if found and max(found) <= most * (1 + 1e-6):
            rest = "no fewer do" if proven else f"{least} are not ruled out"
            search.notes.append(f"{count} sectors keep to sectors.max_taskload; {rest}.")
            search.incumbent.bound = search.incumbent.bound if proven else None
            return
        proven &= search.incumbent.proven and case.cuts.kind == "optimal"
        search.incumbent.best, search.incumbent.bound, count = None, None, count + 1 + count // 20
        proven &= count <= 20
    search.notes.append(f"No count up to {TRAFFIC_SECTORS:,} keeps to sectors.max_taskload; raise it.")
