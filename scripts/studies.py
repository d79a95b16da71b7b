"""Run the bundled studies and draw their figures. Runs that are finished are not repeated.

python scripts/studies.py [FOLDER]
"""

import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import odesta

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#555555")
FLOWN, BOUNDARY = "Mean distance flown, NM", "Inner boundary, NM"


def methods(left: Axes, right: Axes, table: pd.DataFrame) -> None:
    names = table["variant"].replace({"base": "joint"}).str.partition("-")[0]
    runways = table["case"].str.rpartition("-")[2].str.upper()
    for ax, key, title in ((left, "flown_nm", FLOWN), (right, "boundary_nm", BOUNDARY)):
        figures = table.assign(method=names, runway=runways).pivot(
            index="runway", columns="method", values=key
        )
        figures[list(dict.fromkeys(names))].dropna(axis=1).plot.bar(ax=ax, color=COLOURS, rot=0, width=0.8)
        for bars in ax.containers:
            ax.bar_label(bars, fmt="%.1f", fontsize=8)  # type: ignore[arg-type]
        ax.set(ylabel=title, xlabel="Runway", ylim=(0, 1.3 * table[key].max()))
        ax.legend(ncols=4, loc="upper center", frameon=False, fontsize=8, columnspacing=1, handlelength=1)


def flown_weight(left: Axes, right: Axes, table: pd.DataFrame) -> None:
    labels = {"base": "Turns up to 45 degrees", "sharper": "Turns up to 90 degrees", "published": "Published"}
    for colour, (variant, runs) in zip(COLOURS, table.groupby("variant", sort=False), strict=False):
        left.plot(runs["flown_nm"], runs["tree_nm"], "o-", color=colour, label=labels[variant])
        right.plot(runs["routes.flown_weight"], runs["flown_nm"], "o-", color=colour)
    left.set(xlabel=FLOWN, ylabel="Length of the tree, NM")
    right.set(xlabel="routes.flown_weight", ylabel=FLOWN)
    left.legend(frameon=False, fontsize=8)


def sid_clearance(left: Axes, right: Axes, table: pd.DataFrame) -> None:
    for colour, (case, runs) in zip(COLOURS, table.groupby("case", sort=False), strict=False):
        for ax, key, title in ((left, "flown_nm", FLOWN), (right, "tree_nm", "Length of the tree, NM")):
            ax.plot(runs["routes.sid_clear_nm"], runs[key], "o-", color=colour, label=case)
            ax.set(xlabel="routes.sid_clear_nm", ylabel=title)
    left.legend(frameon=False, fontsize=8)


def sector_shapes(left: Axes, right: Axes, table: pd.DataFrame) -> None:
    for variant, dashes, shape in (("base", "-", "any"), ("convex", "--", "convex")):
        by_gamma = table[table["variant"] == variant].groupby("sectors.length_weight")
        for colour, (gamma, runs) in zip(COLOURS, by_gamma, strict=False):
            for ax, key, title in ((left, "boundary_nm", BOUNDARY), (right, "objective", "Sector cost")):
                label = f"{shape}, gamma {gamma:g}"
                ax.plot(runs["sectors.count"], runs[key], f"o{dashes}", color=colour, label=label)
                ax.set(xlabel="sectors.count", ylabel=title, xticks=runs["sectors.count"])
    left.legend(frameon=False, fontsize=8)


FIGURES: dict[str, Callable[[Axes, Axes, pd.DataFrame], None]] = {
    "methods": methods,
    "flown-weight": flown_weight,
    "sid-clearance": sid_clearance,
    "sector-shapes": sector_shapes,
}


def main() -> None:
    folder = Path(sys.argv[1] if sys.argv[1:] else "out/studies")
    sheet = Figure((9, 3 * len(FIGURES)), layout="constrained")
    for (name, draw), row in zip(FIGURES.items(), sheet.subplots(len(FIGURES), 2), strict=True):
        print(f"Running {name}", flush=True)
        table = odesta.compare(name, folder / name)
        own = Figure((9, 3.4), layout="constrained")
        for left, right in (row, own.subplots(1, 2)):
            draw(left, right, table)
            left.set_title(name, loc="left", fontweight="bold")
            for ax in (left, right):
                ax.spines[["top", "right"]].set_visible(False)
        own.savefig(folder / f"{name}.pdf")
    sheet.savefig(folder / "studies.png", dpi=130)
    print(f"Wrote studies.png, a PDF for each study and their folders in {folder}")


if __name__ == "__main__":
    main()
