"""Array types, and the few array idioms that every layer needs."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Shapes: TypeAlias = NDArray[Any]
Matrix: TypeAlias = sparse.csr_array


def matrix(values: ArrayLike, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Matrix:
    """Return a sparse matrix in which repeated entries add up."""
    filled = np.broadcast_to(np.asarray(values, float), rows.shape)
    return sparse.csr_array((filled, (rows, columns)), shape=shape)


def zeros(*shape: int) -> Ints:
    return np.zeros(shape, np.int64)


def totals(keys: Ints, values: Floats, size: int = 0) -> Floats:
    """Return the sum of the values of each key, for the keys from 0 up."""
    return np.bincount(keys, values, size).astype(float, copy=False)


def distinct_rows(rows: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Return the distinct rows in order, and for each given row its number among them."""
    distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
    return distinct, numbers.ravel()  # NumPy 2.0.0 gives a column


def runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Return (i, member) for every member of the ranges `starts[i] : starts[i] + counts[i]`, end to end."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, starts[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def grouped(keys: Ints, size: int) -> tuple[Ints, Ints]:
    """Return (first, order) such that `order[first[k] : first[k + 1]]` are the places that hold key k."""
    first = np.concatenate([[0], np.cumsum(np.bincount(keys, minlength=size))])
    return first.astype(np.int64), np.argsort(keys, kind="stable")


def members(first: Ints, groups: Ints) -> tuple[Ints, Ints]:
    """Return (i, place) for every place in `first[groups[i]] : first[groups[i] + 1]`."""
    return runs(first[groups], first[groups + 1] - first[groups])
