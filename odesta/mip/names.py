"""Labels for variables and rows, in characters that every LP and MPS reader takes."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from odesta.geometry.arrays import Floats, Ints


def grid_labels(points: Floats) -> list[str]:
    """Return a label for each point in grid coordinates, such as `3_m2` for (3, -2)."""
    return [f"{u}_{v}".replace("-", "m") for u, v in np.rint(points).astype(int).tolist()]


def pair_labels(labels: list[str], pairs: Ints, joint: str = "to") -> list[str]:
    return [f"{labels[one]}_{joint}_{labels[other]}" for one, other in pairs.tolist()]


def numbered(labels: Iterable[str], joint: str = "") -> list[str]:
    """Return the labels made unique: the second of a kind ends in `joint` and 2, and so on."""
    seen: Counter[str] = Counter()
    unique = []
    for label in labels:
        seen[label] += 1
        unique.append(label if seen[label] == 1 else f"{label}{joint}{seen[label]}")
    return unique


def chosen(labels: list[str], numbers: Iterable[int]) -> list[str]:
    return [labels[number] for number in numbers]
