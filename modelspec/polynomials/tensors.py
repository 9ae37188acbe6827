"""Product tensors of a basis: the mean of psi_k times a product of other terms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from modelspec.distributions.recurrence import Recurrence
from modelspec.errors import InputError
from modelspec.polynomials.basis import Basis

Array = NDArray[np.float64]

MOST_ENTRIES = 5_000_000


@dataclass(frozen=True)
class ProductTensor:
    """The nonzero means of psi_k psi_i psi_j ...: `indices` has a row (k, i, j, ...) per value."""

    indices: NDArray[np.intp]
    values: Array


def product_tensor(basis: Basis, factors: int) -> ProductTensor:
    """What projects a product of `factors` expansions onto the basis, with no truncation between.

    >>> from modelspec import Normal
    >>> tensor = product_tensor(Basis((Normal(0, 1),), 1), 2)
    >>> tensor.indices.tolist()
    [[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]
    """
    terms = np.zeros((1, factors + 1), dtype=np.intp)
    values = np.ones(1)
    # Germ by germ, so that only entries within the total degree are ever held.
    for axis, distribution in enumerate(basis.distributions):
        degree = basis.degrees[axis]
        single = _single_germ(distribution.recurrence(factors * degree), degree, factors)
        raised = _raised_terms(basis, axis)
        term_parts, value_parts, count = [], [], 0
        for degrees in np.argwhere(single):
            candidates = raised[terms, degrees]
            inside = (candidates >= 0).all(axis=1)
            term_parts.append(candidates[inside])
            value_parts.append(values[inside] * single[tuple(degrees)])
            count += len(value_parts[-1])
            if count > MOST_ENTRIES:
                raise InputError(
                    f"Products of {factors} factors in a basis of {basis.size} terms need over "
                    f"{MOST_ENTRIES} tensor entries. Lower the order, or vary fewer values."
                )
        terms, values = np.concatenate(term_parts), np.concatenate(value_parts)
    rising = np.lexsort(terms.T[::-1])
    return ProductTensor(terms[rising], values[rising])


def _raised_terms(basis: Basis, axis: int) -> NDArray[np.intp]:
    """The number of each term with its degree in one germ set to 0, 1, ...; -1 if outside."""
    number = {term: position for position, term in enumerate(basis.indices)}
    return np.array(
        [
            [number.get((*term[:axis], d, *term[axis + 1 :]), -1) for d in range(basis.order + 1)]
            for term in basis.indices
        ]
    )


@lru_cache(maxsize=32)
def _single_germ(recurrence: Recurrence, order: int, factors: int) -> Array:
    """The dense tensor of one germ. `recurrence` reaches the degree of the whole product."""
    triple = _multiplications(recurrence, order)
    product = triple[:, 0, :]
    for _ in range(factors - 1):
        # Not a matrix product, whose last digits depend on the machine's BLAS.
        product = np.asarray(
            sum(product[..., j, None, None] * triple[:, j, :] for j in range(triple.shape[1]))
        )
    return np.moveaxis(product[..., : order + 1], -1, 0)


def _multiplications(recurrence: Recurrence, order: int) -> Array:
    """Entry (i, j, k) is the mean of p_i p_j p_k, for i up to `order` and i + j within reach."""
    alpha, root = np.array(recurrence.alpha), np.sqrt(recurrence.beta)
    size = len(alpha)
    j, k = np.indices((size, size))
    triple = np.zeros((order + 1, size, size))
    triple[0] = np.eye(size)
    for i in range(order):
        following = (alpha - alpha[i]) * triple[i]
        following[:, 1:] += root * triple[i, :, :-1]
        following[:, :-1] += root * triple[i, :, 1:]
        if i:
            following -= root[i - 1] * triple[i - 1]
        # Orthogonality makes these zero; the recurrence would leave round-off there.
        triple[i + 1] = np.where(j + k > i, following / root[i], 0.0)
        # By symmetry, recur on the lowest of the three degrees, which cancels least.
        triple[i + 1, : i + 1, :] = triple[: i + 1, i + 1, :]
        triple[i + 1, :, : i + 1] = triple[: i + 1, i + 1, :].T
    return triple
