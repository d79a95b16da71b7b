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
from pathlib import Path
from typing import Any

MARGIN_S = 10
_OVERTIME_S = 3600


@dataclass
class Flown:
    """What BlueSky made of a scenario. Aircraft go by their callsigns."""

    gone_s: dict[str, float] = field(default_factory=dict)
    """When each aircraft reached its last waypoint."""
    least_nm: tuple[float, str] = (math.inf, "")
    """The least distance between two arrivals that were under 1,000 ft apart, and their callsigns."""
    losses: set[tuple[str, ...]] = field(default_factory=set)


def fly(scenario: Path, until_s: float) -> Flown:
    import bluesky
    from bluesky.tools.aero import ft
    from bluesky.tools.geo import qdrdist

    flown, last_seen = Flown(), dict[str, float]()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
        bluesky.init(mode="sim", detached=True, workdir=folder)
        bluesky.stack.stack(f"IC {scenario.resolve()}")
        bluesky.sim.step()
        bluesky.sim.op()
        traffic: Any = bluesky.traf
        second = -1
        while bluesky.sim.simt < until_s or (traffic.ntraf and bluesky.sim.simt < until_s + _OVERTIME_S):
            bluesky.sim.step()
            last_seen |= dict.fromkeys(traffic.id, bluesky.sim.simt)
            flown.losses |= {tuple(sorted(pair)) for pair in traffic.cd.lospairs}
            if second < (second := int(bluesky.sim.simt)):
                arrivals = [number for number, name in enumerate(traffic.id) if name.startswith("ARR")]
                for one, other in ((a, b) for a in arrivals for b in arrivals if a < b):
                    if abs(traffic.alt[one] - traffic.alt[other]) < 1000 * ft:
                        nm = qdrdist(
                            traffic.lat[one], traffic.lon[one], traffic.lat[other], traffic.lon[other]
                        )[1]
                        flown.least_nm = min(
                            flown.least_nm, (float(nm), f"{traffic.id[one]} and {traffic.id[other]}")
                        )
        flown.gone_s = {name: seconds for name, seconds in last_seen.items() if name not in traffic.id}
    return flown


def landings_s(folder: Path) -> dict[str, float]:
    """Return each arrival's scheduled landing by its callsign, in the seconds of the scenario."""
    with (folder / "schedule.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    start = min(datetime.fromisoformat(row["entry_time"]) for row in rows)
    times = ((datetime.fromisoformat(row["landing_time"]) - start).total_seconds() for row in rows)
    return {f"ARR{number:03}": seconds for number, seconds in enumerate(times, 1)}


def main() -> int:
    folder = Path(sys.argv[1]) if len(sys.argv) == 2 else None
    if not (folder and (folder / "schedule.csv").is_file() and (folder / "design.scn").is_file()):
        sys.exit("Give the output folder of a run with flights and --export bluesky.")
    scheduled = landings_s(folder)
    try:
        flown = fly(folder / "design.scn", max(scheduled.values()))
    except ImportError:
        sys.exit("BlueSky is not installed. Run: pip install bluesky-simulator")
    late_s = [flown.gone_s.get(name, math.inf) - seconds for name, seconds in scheduled.items()]
    kinds = Counter(" and ".join(name[:3] for name in pair) for pair in flown.losses)
    names = dict(re.findall(r"(?m)^# (\w+) is (.*)", (folder / "design.scn").read_text("utf-8")))
    print(f"Arrivals: {len(scheduled)}. Departures: {sum(name[:3] == 'DEP' for name in flown.gone_s)}.")
    print(f"They land {min(late_s):+.1f} to {max(late_s):+.1f} s late; the margin is {MARGIN_S} s.")
    print("Least distance of two arrivals under 1,000 ft apart: {:.2f} NM, {}.".format(*flown.least_nm))
    print(f"Losses of separation (3 NM and 1,000 ft): {json.dumps(kinds) if kinds else 'none'}.")
    for pair in sorted(flown.losses):
        print("  " + " and ".join(f"{name} ({names[name]})" for name in pair))
    return int(max(map(abs, late_s)) > MARGIN_S)


if __name__ == "__main__":
    sys.exit(main())
