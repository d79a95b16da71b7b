"""A program to minimise, built once as sparse matrices for any solver."""

import copy
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from odesta.geometry.arrays import Flags, Floats, Matrix
from odesta.search.solvers.linear import Linear

Labels = Iterable[object]


class Arrays(NamedTuple):
    """Minimise `cost @ x + offset` with `lower <= x <= upper` and `row_lower <= rows @ x <= row_upper`."""

    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Flags
    rows: Matrix
    row_lower: Floats
    row_upper: Floats


class Program:
    """A linear or integer program under construction, whose variables and rows have names."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.row_names: list[str] = []
        self.objective = Linear.of(0)
        self._bounds = [np.empty((0, 3))]
        self._rows = [Linear.of(np.empty(0))]
        self._row_bounds = [np.empty((0, 2))]

    def copy(self) -> "Program":
        """Return a copy that can be added to without changing this program."""
        twin = Program()
        vars(twin).update({name: copy.copy(value) for name, value in vars(self).items()})
        return twin

    def variables(
        self, family: str, labels: Labels, upper: ArrayLike = inf, lower: ArrayLike = 0, integer: bool = False
    ) -> Linear:
        """Add and return a variable named `family_label` for each label."""
        start = len(self.names)
        self.names += [f"{family}_{label}" for label in labels]
        count = len(self.names) - start
        bounds = [np.zeros(count) + np.asarray(each) for each in (lower, upper, integer)]
        self._bounds.append(np.column_stack(bounds))
        layout = np.ones(count), np.arange(start, start + count), np.arange(count + 1)
        return Linear(Matrix(layout, shape=(count, start + count)), np.zeros(count))

    def require(
        self, family: str, labels: Labels, rows: Linear, lower: ArrayLike = -inf, upper: ArrayLike = inf
    ) -> None:
        """Add `lower <= rows <= upper`, in rows named `family_label`. Rows that always hold are dropped."""
        bounds = np.column_stack([np.asarray(bound) - rows.constant for bound in (lower, upper)])
        terms = rows.terms.copy()
        terms.data[np.abs(terms.data) < 1e-11] = 0
        terms.eliminate_zeros()
        idle = (np.diff(terms.indptr) == 0) & (bounds[:, 0] <= 1e-9) & (bounds[:, 1] >= -1e-9)
        kept = ~(idle | np.isinf(bounds).all(axis=1))
        self.row_names += [f"{family}_{label}" for label, keep in zip(labels, kept, strict=True) if keep]
        self._rows.append(Linear(terms, rows.constant)[kept])
        self._row_bounds.append(bounds[kept])

    def equate(self, family: str, labels: Labels, rows: Linear, value: ArrayLike = 0) -> None:
        self.require(family, labels, rows, value, value)

    def named(self, family: str, labels: list[str], values: Linear, lower: ArrayLike = -inf) -> Linear:
        """Add and return variables that equal some expressions, so that rows which use them stay short."""
        variables = self.variables(family, labels, lower=lower)
        self.equate(f"define_{family}", labels, variables - values)
        return variables

    def product(
        self, family: str, labels: list[str], switch: Linear, value: Linear, least: ArrayLike, most: ArrayLike
    ) -> Linear:
        """Add and return variables p = switch x value, for a switch of 0 or 1 and a value within bounds.

        least x switch <= p <= most x switch
        value - most x (1 - switch) <= p <= value - least x (1 - switch)
        """
        product = self.variables(family, labels, np.maximum(most, 0), np.minimum(least, 0))
        self.require(f"{family}_off_low", labels, product - switch * least, lower=0)
        self.require(f"{family}_off_high", labels, product - switch * most, upper=0)
        self.require(f"{family}_on_low", labels, product - value + (1 - switch) * most, lower=0)
        self.require(f"{family}_on_high", labels, product - value + (1 - switch) * least, upper=0)
        return product

    def arrays(self) -> Arrays:
        width = len(self.names)
        lower, upper, integer = np.vstack(self._bounds).T.copy()
        cost, offset = self.objective.widened(width).toarray()[0], float(self.objective.constant[0])
        rows = Linear.stack(self._rows).widened(width)
        row_lower, row_upper = np.vstack(self._row_bounds).T.copy()
        return Arrays(cost, offset, lower, upper, integer > 0, rows, row_lower, row_upper)
