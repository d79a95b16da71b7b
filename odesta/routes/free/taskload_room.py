"""The taskload that free legs bring to fixed sectors, and how far that is from breaking a rule."""

import numpy as np
import shapely

from odesta.geometry.arrays import Floats, Ints
from odesta.geometry.segments import ring_segments
from odesta.routes.free.free_tree import Places
from odesta.rules.assessment import Assessment
from odesta.rules.sectors import least_taskload, matched_limits
from odesta.rules.taskload import fixed_heat, heat_per_demand, sector_taskloads

_OUTLINE_NM = 0.01
_MARGIN = 2e-4
_NM_PER_SHARE = 50
"""Scale that makes room in taskload comparable to room on the map."""


class TaskloadRoom:
    """The sectors' room to their taskload limits under `traffic`, the only model that free routes change."""

    def __init__(self, sectored: Assessment) -> None:
        self._problem = problem = sectored.problem
        sector, sides = ring_segments(shapely.simplify(sectored.polygons, _OUTLINE_NM))
        self._sides = sides[..., 0] + 1j * sides[..., 1]
        self._holds = np.eye(len(sectored.polygons))[sector]
        self._fixed = sector_taskloads(problem, fixed_heat(problem), sectored.polygons)
        self._limits = matched_limits(problem.case, sectored.taskloads)
        self._mean = float(sectored.taskloads.mean())

    def room(self, tails: Places, heads: Places, flows: Floats, merges: Ints) -> Floats:
        """Return layouts by rules: the room, negative if broken. `merges` are the legs that start at one."""
        (per_nm, per_merge), legs = heat_per_demand(self._problem), (heads - tails)[..., None]
        # Scaled so that a leg runs from 0 to 1, its line enters or leaves a sector at each side it crosses.
        start, end = ((self._sides[:, n] - tails[..., None]) / legs for n in (0, 1))
        leaves = (end.imag > 0).astype(float) - (start.imag > 0)
        where = start.real - start.imag * (end - start).real / np.where(leaves, (end - start).imag, 1)
        heat = per_nm * np.abs(legs) * np.clip(where, 0, 1)
        heat[:, merges] += per_merge * (where[:, merges] > 0)
        loads = self._fixed + (flows @ (leaves * heat)) @ self._holds
        least = least_taskload(self._problem.case, loads.mean(axis=1, keepdims=True), slack=0)
        room = np.hstack([loads - least, (self._limits - loads)[:, np.isfinite(self._limits)]])
        return (room / self._mean - _MARGIN * (least > 0)) * _NM_PER_SHARE
