"""A broken rule, with its evidence."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Violation:
    """`rule` is a short fixed name; `at` is in the plane; `value` is what was found against `limit`."""

    rule: str
    message: str
    at: tuple[float, float] | None = None
    value: float | None = None
    limit: float | None = None


def spot(point: ArrayLike) -> tuple[float, float]:
    x, y = np.asarray(point, float).reshape(-1)[:2]
    return float(x), float(y)
