"""The eigenvalues of a product of matrices, each to its own relative accuracy.

Multiplying the factors out would lose every eigenvalue below 1e-16 of the largest. Orthogonal
iteration round the factors brings them all to block triangular form instead: a periodic Schur form.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from efuq.core.types import Array, Complexes

_MOST_SWEEPS = 40
_DECOUPLED = 1e-11
_NARROW = np.log(1e4)  # Eigenvalues this near in modulus are safe within one block.
_LARGEST_LOG = 700.0


def product_eigenvalues(factors: Sequence[Array], floor: float = 0.0) -> Complexes:
    """Those of `factors[-1] @ ... @ factors[0]`, by falling modulus.

    A factor is only known to `floor` times its largest entry. An eigenvalue whose direction one of
    them shrinks further than that is given as 0.
    """
    size = len(factors[0])
    if not size:
        return np.empty(0, complex)
    basis = np.linalg.svd(scaled_product(factors)[0])[0]
    for _ in range(_MOST_SWEEPS):
        first, triangles = basis, []
        for factor in factors:
            basis, triangle = np.linalg.qr(factor @ basis)
            triangles.append(triangle)
        turn = first.T @ basis
        diagonals = np.abs([np.diagonal(each) for each in triangles])
        lost = (diagonals <= floor * np.abs(factors).max(axis=(1, 2))[:, None]).any(axis=0)
        logs, blocks = np.log(np.maximum(diagonals, 1e-300)).sum(axis=0), _blocks(turn)
        if all(lost[each].all() or np.ptp(logs[each]) < _NARROW for each in blocks):
            break
    values = np.zeros(size, complex)
    for block in blocks:
        if not lost[block].all():
            parts = [*(each[block, block] for each in triangles), turn[block, block]]
            product, log = scaled_product(parts)
            values[block] = np.linalg.eigvals(product) * np.exp(min(log, _LARGEST_LOG))
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def product_eigenvector(factors: Sequence[Array], value: complex) -> Complexes:
    """The eigenvector of one of those eigenvalues, by inverse iteration on the unrolled product."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    count, size = len(factors), len(factors[0])
    root = max(abs(value), 1e-300) ** (1 / count) * (1 + 1e-9)
    shifts = np.repeat(np.append(np.full(count - 1, 1), np.exp(1j * np.angle(value))), size) * root
    following = sparse.kron(np.roll(np.eye(count), 1, axis=1), sparse.eye_array(size))
    matrix = sparse.block_diag(factors) - sparse.diags_array(shifts) @ following
    solve = splu(sparse.csc_array(matrix)).solve
    vector = np.random.default_rng(0).normal(size=count * size).astype(complex)
    for _ in range(3):
        vector = solve(following @ vector / np.abs(vector).max())
    return np.asarray(vector[:size] / np.abs(vector[:size]).max())


def scaled_product(factors: Sequence[Array]) -> tuple[Array, float]:
    """The product with its largest entry made 1, and the logarithm of what that entry was."""
    product, log = np.eye(len(factors[0])), 0.0
    for factor in factors:
        product = factor @ product
        largest = np.abs(product).max() or 1.0
        product, log = product / largest, log + np.log(largest)
    return product, log


def _blocks(turn: Array) -> list[slice]:
    """The diagonal blocks, below which the matrix vanishes."""
    below = np.maximum.accumulate(np.maximum.accumulate(np.abs(turn[::-1]))[::-1], axis=1)
    cuts = [0, *(np.flatnonzero(np.diagonal(below, -1) < _DECOUPLED) + 1).tolist(), len(turn)]
    return [slice(*pair) for pair in pairwise(cuts)]
