"""`odesta edit`: open a design, and serve the editor until Ctrl-C."""

import contextlib
import importlib.util
import logging
import threading
import webbrowser
from collections.abc import Callable
from pathlib import Path

from odesta.case.schema import Case
from odesta.cli.terminal import printable
from odesta.editor.opening import inputs_digest, opened, usual_folder
from odesta.errors import InputError
from odesta.result import Result
from odesta.search.monitor import check_options


def serve_editor(
    case: Case,
    name: str,
    design: Path | None,
    output: Path | None,
    time_limit: float,
    seed: int,
    port: int,
    opens_browser: bool,
    solve_first: Callable[[], Result],
) -> None:
    check_options(time_limit, seed, "edit")
    if not all(map(importlib.util.find_spec, ("flask", "waitress"))):
        raise InputError("edit", ['it needs the extra editor; run pip install ".[editor]" in a clone'])

    from odesta.editor.server import listening

    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    folder = output or usual_folder(name, inputs_digest(case, design))
    with opened(case, design, folder, time_limit, seed, solve_first) as (session, notes):
        server, address = listening(session, case.name, port)
        print(printable("\n".join([*notes, f"The editor is at {address}"])))
        print(
            printable(f"Your work is kept in {folder}, and Save writes there. Ctrl-C ends the editor."),
            flush=True,
        )
        if opens_browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            server.run()
        session.stop()
        session.wait_for_search()
