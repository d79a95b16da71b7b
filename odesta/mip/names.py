"""Labels for variables and rows, in characters that every LP and MPS reader takes."""

from collections.abc import Iterable

import numpy as np

from odesta.geometry.arrays import Floats, Ints


def grid_labels(points: Floats) -> list[str]:
    """`3_m2` for the point (3, -2) in grid coordinates."""
    return [f"{u}_{v}".replace("-", "m") for u, v in np.rint(points).astype(int).tolist()]


def pair_labels(labels: list[str], pairs: Ints, joint: str = "to") -> list[str]:
    return [f"{labels[one]}_{joint}_{labels[other]}" for one, other in pairs.tolist()]


def chosen(labels: list[str], numbers: Iterable[int]) -> list[str]:
    return [labels[number] for number in numbers]
