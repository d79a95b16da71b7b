"""Take the manual's picture of the editor, docs/images/editor.png. It needs chromium on the PATH."""

import math
import subprocess
import tempfile
import threading
from pathlib import Path

from PIL import Image

import odesta
from odesta.editor.edits import Move, SetLock
from odesta.editor.opening import opened
from odesta.editor.server import listening
from odesta.editor.session import Session

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "editor.png"


def edit_a_little(session: Session) -> None:
    """Lock a route, and drag the junction nearest to the runway a third of the way to a waypoint."""
    handles = sorted(session.shown(0)["handles"], key=lambda each: math.hypot(*each["at"][0]))
    junction = next(each for each in handles if each["title"] == "Junction")
    waypoint = min(
        (each for each in handles if "name" in each), key=lambda each: math.dist(*each["at"], *junction["at"])
    )
    x, y = ((2 * own + other) / 3 for own, other in zip(*junction["at"], *waypoint["at"], strict=True))
    session.apply(Move(edit="move", layer=0, points=junction["points"], to=(x, y)), 0)
    leg = next(each for each in reversed(handles) if each["title"].startswith("Leg"))
    session.apply(SetLock(edit="lock", points=leg["points"], locked=True, route=leg["locks"][0]["route"]), 0)


def main() -> None:
    case = odesta.load_case("stockholm-19r")
    with (
        tempfile.TemporaryDirectory() as folder,
        opened(case, None, Path(folder), 30, 0, lambda: odesta.solve(case)) as (session, _),
    ):
        edit_a_little(session)
        server, address = listening(session, case.name, 0)
        threading.Thread(target=server.run, daemon=True).start()
        flags = "headless no-sandbox hide-scrollbars window-size=1280,960 virtual-time-budget=5000"
        command = ["chromium", *(f"--{flag}" for flag in flags.split()), f"--screenshot={PICTURE}", address]
        subprocess.run(command, check=True, capture_output=True)
    Image.open(PICTURE).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
