"""Fly a schedule's scenario in BlueSky, with no window and no network, and compare it with the schedule.

    python scripts/fly_bluesky.py OUTPUT_FOLDER

The folder is that of a run with flights and `--export bluesky`. This needs the package `bluesky-simulator`,
but not odesta. The exit code is 1 if a landing differs from the schedule's by more than the margin.
"""

import contextlib
import csv
import json
import math
import re
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from itertools import combinations
from pathlib import Path
from typing import Any

MARGIN = 0.015
"""The share of a flight's time by which the two may differ. BlueSky has a round Earth, and its own turns."""
_STEP_S, _OVERTIME_S = 0.25, 3600


@dataclass
class Flown:
    """What BlueSky made of a scenario. Aircraft go by their callsigns."""

    gone_s: dict[str, float] = field(default_factory=dict)
    """When each aircraft reached its last waypoint."""
    least_nm: tuple[float, str] = (math.inf, "")
    """The least distance between two arrivals over the ground, and their callsigns."""
    losses: set[tuple[str, ...]] = field(default_factory=set)


def fly(scenario: Path, until_s: float) -> Flown:
    import bluesky
    from bluesky.tools.geo import qdrdist

    flown, last_seen = Flown(), dict[str, float]()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
        bluesky.init(mode="sim", detached=True, workdir=folder)
        bluesky.stack.stack(f"IC {scenario.resolve()}")
        bluesky.sim.step()
        bluesky.stack.stack(f"DT {_STEP_S}")
        bluesky.sim.op()
        traffic: Any = bluesky.traf
        second = -1
        while bluesky.sim.simt < until_s or (traffic.ntraf and bluesky.sim.simt < until_s + _OVERTIME_S):
            bluesky.sim.step()
            last_seen |= dict.fromkeys(traffic.id, bluesky.sim.simt)
            flown.losses |= {tuple(sorted(pair)) for pair in traffic.cd.lospairs}
            if second < (second := int(bluesky.sim.simt)):
                arrivals = [number for number, name in enumerate(traffic.id) if name.startswith("ARR")]
                for one, other in combinations(arrivals, 2):
                    nm = qdrdist(traffic.lat[one], traffic.lon[one], traffic.lat[other], traffic.lon[other])[
                        1
                    ]
                    flown.least_nm = min(
                        flown.least_nm, (float(nm), f"{traffic.id[one]} and {traffic.id[other]}")
                    )
        flown.gone_s = {name: seconds for name, seconds in last_seen.items() if name not in traffic.id}
    return flown


def scheduled_s(folder: Path) -> dict[str, tuple[float, float]]:
    """Return when each arrival enters and when it lands, by its callsign, in the seconds of the scenario."""
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        times = [
            [datetime.fromisoformat(row[key]).timestamp() for key in ("entry_time", "landing_time")]
            for row in csv.DictReader(file)
        ]
    start = min(times)[0]
    return {f"ARR{n:03}": (enters - start, lands - start) for n, (enters, lands) in enumerate(times, 1)}


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) == 2 else None
    if not (folder and (folder / "schedule.csv").is_file() and (folder / "design.scn").is_file()):
        sys.exit("Give the output folder of a run with flights and --export bluesky.")
    scheduled = scheduled_s(folder)
    try:
        flown = fly(folder / "design.scn", max(lands for _, lands in scheduled.values()))
    except ImportError:
        sys.exit("BlueSky is not installed. Run: pip install bluesky-simulator")
    late_s = [flown.gone_s.get(name, math.inf) - lands for name, (_, lands) in scheduled.items()]
    worst = max(
        abs(late) / (lands - enters) for late, (enters, lands) in zip(late_s, scheduled.values(), strict=True)
    )
    kinds = Counter(" and ".join(name[:3] for name in pair) for pair in flown.losses)
    names = dict(re.findall(r"(?m)^# (\w+) is (.*)", (folder / "design.scn").read_text("utf-8")))
    print(f"Arrivals: {len(scheduled)}. Departures: {sum(name[:3] == 'DEP' for name in flown.gone_s)}.")
    print(f"Their landings differ from ours by {min(late_s):+.1f} to {max(late_s):+.1f} s.")
    print(f"That is up to {worst:.2%} of the flying time; the margin is {MARGIN:.1%}.")
    print("Least distance of two arrivals, at any altitudes: {:.2f} NM, {}.".format(*flown.least_nm))
    print(f"Losses of separation (3 NM and 1,000 ft): {json.dumps(kinds) if kinds else 'none'}.")
    for pair in sorted(flown.losses):
        print("  " + " and ".join(f"{name} ({names[name]})" for name in pair))
    return int(worst > MARGIN)


if __name__ == "__main__":
    sys.exit(main())
