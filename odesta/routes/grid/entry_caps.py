"""Entries with a highest altitude, turned into further copies of the legs.

Where flight may be level, a leg is no higher than the lowest *cap* among the entries that it carries. So each
leg gets a copy for each cap that could be the lowest. At a merge, a branch that lacks that entry may start to
rise from the cap, just as if it were at the distance from the runway at which a descent passes it.
"""

from typing import NamedTuple

import numpy as np

from odesta.case.cones import SAME_FT
from odesta.case.route_system import RouteSystem
from odesta.geometry.arrays import Floats, Ints, grouped, members
from odesta.routes.grid.bans import Bans
from odesta.routes.grid.leg_states import Steps, Unfolded, unfold


class Capped(NamedTuple):
    """The copies of the legs, each with the `users` and the `lowest` of a `LegGraph`."""

    copies: Unfolded
    users: Ints
    lowest: Ints


def caps_ft(system: RouteSystem, bans: Bans) -> Floats:
    """Return each entry's highest altitude. It is infinite unless some leg has to be higher than that."""
    caps = np.array([system.windows.get(name, (0, np.inf))[1] for name in system.demand])
    matters = (caps + SAME_FT / 2 < bans.needs_ft.max(initial=-np.inf)) & (system.cone.level_from_ft < np.inf)
    return np.where(matters, caps, np.inf)


def under_caps(
    system: RouteSystem, caps: Floats, length_nm: Floats, steps: Steps, base: Ints, needs: Bans
) -> Capped:
    """Copy some legs again for each cap. They are copies of `base`, to which the bans in `needs` refer."""
    levels, count, bits = np.unique(caps), len(base), 1 << np.arange(len(caps))
    ranked = []
    for inner, outer in zip(*np.triu_indices(len(levels)), strict=True):
        restart_nm = system.cone.high_reaches_nm(levels[inner]) if inner < outer else np.inf
        ends = steps.earlier + outer * count, steps.later + inner * count
        ranked.append((*ends, steps.turns, 0 * steps.needs_nm, np.full(len(steps.turns), restart_nm)))
    first, copies = grouped(base, needs.leg.max() + 1)
    need, place = members(first, needs.leg)
    own = needs.where(need)
    bans = [
        Bans.of(
            copies[place] + rank * count, to_nm=np.where(own.needs_ft > cap + SAME_FT / 2, np.inf, own.to_nm)
        )
        for rank, cap in enumerate(levels)
    ]
    all_steps, all_bans = (map(np.concatenate, zip(*parts, strict=True)) for parts in (ranked, bans))
    sizes = np.tile(length_nm, len(levels))
    unfolded = unfold(sizes, Steps(*all_steps), Bans(*all_bans), np.zeros(len(sizes), bool))
    rank, leg = np.divmod(unfolded.base, count)
    users, lowest = (caps >= levels[:, None]) @ bits, (caps == levels[:, None]) @ bits
    lowest = lowest[rank]
    lowest[0] = -1  # the last leg has one copy, which also has to carry a tree of only some entries
    return Capped(unfolded._replace(base=leg), users[rank], lowest)
