"""The released import path of `control.paper.theorem`."""

from .paper.theorem import AdaptiveBarrier, advance, boundary, dot, fourier_basis, project

__all__ = ["AdaptiveBarrier", "advance", "boundary", "dot", "fourier_basis", "project"]
