"""The benchmark's group `editor`: how long it takes to score a move, and to answer the page with its map."""

import contextlib
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import odesta
from measuring import against, header, in_own_process
from odesta.editor.edits import Context, Move
from odesta.editor.opening import opened
from odesta.editor.points import Refused
from odesta.editor.scoring import Scorer
from odesta.editor.state import State
from odesta.editor.view import figures_of
from odesta.result import assessment_of

_MOVES = 60
_CASES = (("Stockholm", "stockholm-19r", 50), ("New York", "new-york", 200))


def _milliseconds(name: str) -> dict[str, np.ndarray]:
    """Return the times to score and to answer moves of random points, by up to 1 NM east and north."""
    case, rng = odesta.load_case(name), np.random.default_rng(0)
    result = odesta.solve(case, time_limit=40)
    scorer = Scorer(case, design := assessment_of(result).design)
    state = State.of(problem := scorer.problem({}), design, {})
    times: dict[str, list[tuple[float, float]]] = {"corner": [], "waypoint": []}
    with (
        tempfile.TemporaryDirectory() as folder,
        opened(case, None, Path(folder), 1, 0, lambda: result) as (session, _),
    ):
        for kind, layer, graph in (("corner", 0, state.layers[0]), ("waypoint", None, state.routes[0])):
            while len(times[kind]) < _MOVES:
                number = int(rng.choice(list(graph.points)))
                x, y = graph.points[number].at + rng.uniform(-1, 1, 2)
                move = Move(edit="move", layer=layer, points=(number,), to=(x, y))
                with contextlib.suppress(Refused):
                    start = time.perf_counter()
                    figures_of(scorer.assessed(move.made(Context(state, problem, 0))), 0)
                    scored = time.perf_counter()
                    session.preview(move, 0)
                    times[kind].append((scored - start, time.perf_counter() - scored))
    return {kind: 1000 * np.array(own) for kind, own in times.items()}


def moves() -> Iterator[str]:
    yield header("A move is scored", "Median", "Target", "Ratio", "19 in 20 within", "Median with the map")
    for title, name, target in _CASES:
        for kind, times in in_own_process(_milliseconds, name).items():
            scored, answered = np.median(times, axis=0)
            more = f" {np.quantile(times[:, 0], 0.95):.0f} ms | {answered:.0f} ms |"
            yield against(f"{title}: a {kind}", scored, target, "ms") + more
