"""Solves K x = b for a large positive definite K = L L', a panel of columns at a time."""

from __future__ import annotations

from collections.abc import Generator, Iterable

import numpy as np

from ...coverage.shapes import Array

# All tuned, so that a panel takes about as long as a search; see budget.py.
_PANEL_ENTRIES = 40_000
_FLOPS_PER_SEARCH = 2e7
_SUBSTITUTION_FLOPS = (
    30  # charged for each entry of L, since memory limits the substitution's speed
)


def panels(size: int) -> list[tuple[int, int]]:
    """Return the first and the last column, exclusive, of each panel of a matrix's lower half."""
    found, first = [], 0
    while first < size:
        last = min(first + max(_PANEL_ENTRIES // size, 1), size)
        found.append((first, last))
        first = last
    return found


def solve(lower: Iterable[Array], right: Array) -> Generator[float, None, tuple[float, Array]]:
    """Return ln det L and K⁻¹ b. `lower` has K[first:, first:last] for each of the `panels`.

    This is the left-looking block Cholesky factorisation. It yields the work of each panel.
    """
    from scipy.linalg import cho_solve, cholesky, solve_triangular  # loaded by `Belief`

    factor = np.zeros((len(right), len(right)), order="F")
    for (first, last), columns in zip(panels(len(right)), lower, strict=True):
        width = last - first
        panel = columns - factor[first:, :first] @ factor[first:last, :first].T
        corner = cholesky(panel[:width], lower=True, check_finite=False)
        factor[first:last, first:last] = corner
        if last < len(right):
            below = solve_triangular(corner, panel[width:].T, lower=True, check_finite=False)
            factor[last:, first:last] = below.T
        yield panel.size * (2 * first + 4 * width) / _FLOPS_PER_SEARCH
    solution = cho_solve((factor, True), right, check_finite=False)
    yield _SUBSTITUTION_FLOPS * factor.size / _FLOPS_PER_SEARCH
    return float(np.log(np.diag(factor)).sum()), solution
