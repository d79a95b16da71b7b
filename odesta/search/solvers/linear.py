"""Vectors of linear expressions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from odesta.geometry.arrays import Flags, Floats, Ints, Matrix, matrix


@dataclass(frozen=True, eq=False)
class Linear:
    """The expressions `terms @ variables + constant`, with a row for each."""

    terms: Matrix
    constant: Floats

    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    @classmethod
    def of(cls, values: "Linear | ArrayLike", size: int = 1) -> "Linear":
        if isinstance(values, Linear):
            return values
        constant = np.asarray(values, float) + np.zeros(size if np.ndim(values) == 0 else 1)
        return cls(Matrix((len(constant), 0)), constant)

    @classmethod
    def stack(cls, parts: list["Linear"]) -> "Linear":
        width = max(part.terms.shape[1] for part in parts)
        terms = sparse.vstack([part.widened(width) for part in parts], format="csr")
        return cls(terms, np.concatenate([part.constant for part in parts]))

    def widened(self, width: int) -> Matrix:
        """Return the terms, with empty columns for the variables that were made since."""
        return Matrix((self.terms.data, self.terms.indices, self.terms.indptr), shape=(len(self), width))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, rows: Ints | Flags | list[int] | slice) -> "Linear":
        chosen = np.arange(len(self))[rows]
        return Linear(self.terms[chosen], self.constant[chosen])

    def __add__(self, other: "Linear | ArrayLike") -> "Linear":
        other = Linear.of(other, len(self))
        width = max(self.terms.shape[1], other.terms.shape[1])
        return Linear(self.widened(width) + other.widened(width), self.constant + other.constant)

    def __mul__(self, factors: ArrayLike) -> "Linear":
        return self.mapped(sparse.diags_array(np.zeros(len(self)) + np.asarray(factors, float)))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Linear | ArrayLike") -> "Linear":
        return self + Linear.of(other, len(self)) * -1

    def __rsub__(self, other: ArrayLike) -> "Linear":
        return self * -1 + other

    def mapped(self, by: Matrix) -> "Linear":
        """Return the expressions `by @ self`."""
        return Linear(Matrix(by @ self.terms), by @ self.constant)

    def dot(self, weights: ArrayLike) -> "Linear":
        return self.mapped(Matrix((np.zeros(len(self)) + np.asarray(weights, float))[None]))

    def sums(self, keys: Ints, size: int) -> "Linear":
        """Return, for each key from 0 up, the sum of the expressions that have it."""
        return self.mapped(matrix(1, keys, np.arange(len(keys)), (size, len(keys))))

    def value(self, values: Floats) -> Floats:
        return self.widened(len(values)) @ values + self.constant

    @property
    def columns(self) -> Ints:
        """The number of each expression's variable, if each expression is a single variable."""
        return self.terms.indices.astype(np.int64)
