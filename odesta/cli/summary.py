"""What the terminal shows of a result."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from odesta.cli.terminal import figure, printable
from odesta.result import Result

_ROWS = (
    ("objective", "Objective", ".2f"),
    ("flown_nm", "Mean distance flown, NM", ".1f"),
    ("tree_nm", "Length of the tree, NM", ".1f"),
    ("sharpest_turn_deg", "Sharpest turn, degrees", ".0f"),
    ("boundary_nm", "Inner boundary, NM", ".1f"),
    ("hard_boundary_nm", "Of which hard, NM", ".1f"),
    ("deviation", "Greatest deviation", ".1%"),
    ("taskload_balance", "Least taskload / mean", ".3f"),
    ("area_balance", "Least area / mean", ".3f"),
    ("least_clearance_nm", "Least hotspot clearance, NM", ".1f"),
)


def print_summary(result: Result, written: list[Path]) -> None:
    print(printable(result.case.name))
    if result.design:
        Console(highlight=False).print(_table(result))
    print(_verdict(result))
    if result.mip and result.mip["warm_start"] is not None:
        verb = "improved" if result.mip["improved"] else "did not improve"
        print(f"The solver {verb} on the warm start of {result.mip['warm_start']:.2f}.")
    for note in result.notes:
        print(printable(note))
    names = [path.name for path in written if not path.name.startswith("alternative-")]
    names += [f"{len(result.alternatives)} alternatives"] if result.alternatives else []
    print(printable(f"Wrote {', '.join(names)} in {written[0].parent}"))


def _table(result: Result) -> Table:
    columns: dict[str, Mapping[str, Any]] = {
        result.case.method: {**result.metrics, "objective": result.objective}
    }
    if result.case.method == "joint" and (result.sequential or result.engine == "search"):
        first = result.sequential
        columns["sequential"] = {**first["metrics"], "objective": first["objective"]} if first else {}
    table = Table("", box=box.SIMPLE_HEAD, pad_edge=False)
    for method in columns:
        table.add_column(method, justify="right")
    for key, label, form in _ROWS:
        repeated = key == "objective" and "deviation" in result.metrics
        if not repeated and any(key in column for column in columns.values()):
            table.add_row(label, *(figure(column.get(key), form) for column in columns.values()))
    return table


def _verdict(result: Result) -> str:
    count = len(result._sector_grids)
    where = f"over {count} placements of the sector grid" if count > 1 else "on the grid"
    where = "for these hotspots" if result.case.method == "voronoi" else where
    verdict = {
        "optimal": f"Optimal: proven the best {where}.",
        "feasible": f"Feasible: every rule holds. The bound is {figure(result.bound, '.4g')} {where}, "
        f"a gap of {figure(result.gap, '.1%')}.",
        "infeasible": f"Infeasible: it is proven that there is no design {where}.",
        "unknown": "Unknown: no design was found, and none is ruled out.",
    }[result.status]
    if result.status == "feasible" and result.bound is None:
        verdict = "Feasible: every rule holds. There is no bound."
    if grid := result.grid:
        before = f"{grid['status']} at {grid['objective']:.2f}, with a bound of {figure(grid['bound'])}"
        verdict = f"Feasible: smoothed, and every rule holds. On the grid it was {before}."
    return (
        f"{verdict} {'Interrupted after' if result.interrupted else 'Searched for'} {result.seconds:.1f} s."
    )
