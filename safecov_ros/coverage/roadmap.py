"""Distance through free space, for a robot that keeps `gap` from every wall. World frame, metres.

The `core` is where its centre may be. The roadmap joins a lattice in the core to the corners of
the core's edge, so a door is found however coarse the lattice is. Between points p and q,

    d(p, q) = |p - q| + detour(node of p, node of q),

where the detour is what the roadmap's shortest path adds beyond the lattice's own zigzag.
So d is the straight distance in the open.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import Delaunay, cKDTree
from shapely.geometry import Point as ShapelyPoint
from shapely.ops import nearest_points, unary_union

from ..scenario import Point, ScenarioError
from .domain import Domain
from .shapes import Area, Array, Indices, joined, lengths, parts

Disc = tuple[float, float, float]  # x, y, radius

_LATTICE = 2000  # points in the free space
_USUAL_NODES = 4000
_LARGEST_LATTICE = 200_000  # points in its bounding box
_ZIGZAG = 1.03  # the most that a path on a 16-neighbour lattice is longer than the line
_ARC = 3  # sides for a quarter circle; they cut 3.4% into the gap, less than the steering's leeway
_FRINGE = 1.6  # times the gap: floor this near the core counts as reached, a square corner included
_CACHE_BYTES = 8e6
_AVOIDANCE = 100.0  # times the length, for a way through a disc


class Tree(NamedTuple):
    """The shortest paths from every node to one: length, detour [m] and the next node."""

    length: NDArray[np.float32]
    detour: NDArray[np.float32]
    toward: NDArray[np.int32]


class Lattice(NamedTuple):
    """The centres x, y of (rows, columns) tiles that fill a domain's bounds, and their sides."""

    x: Array
    y: Array
    dx: float
    dy: float


def lattice(domain: Domain, points: int = _LATTICE) -> Lattice:
    """Return a lattice with about so many points in the domain."""
    x0, y0, x1, y1 = domain.bounds
    size = math.sqrt(max(domain.shape.area / points, (x1 - x0) * (y1 - y0) / _LARGEST_LATTICE))
    columns, rows = (min(math.ceil(side / size), 20_000) for side in (x1 - x0, y1 - y0))
    dx, dy = (x1 - x0) / columns, (y1 - y0) / rows
    x, y = np.meshgrid(x0 + dx * (np.arange(columns) + 0.5), y0 + dy * (np.arange(rows) + 0.5))
    return Lattice(x, y, dx, dy)


class Roadmap:
    """`nodes` (N, 2); `zone` (N,) is equal where one can be reached from the other."""

    def __init__(self, domain: Domain, gap: float) -> None:
        self.domain, self.gap = domain, gap
        self._pieces = parts(domain.shape.buffer(-gap, _ARC).simplify(gap / 200))
        if not self._pieces:
            problem = f"has no place that is {gap:.3f} m from every wall"
            raise ScenarioError("domain", problem, "enlarge it, or lower safety.wall_clearance")
        core = joined(self._pieces)
        self.core = Area(core)
        # A robot may be a little nearer to a wall than it plans to be.
        self.lanes = Area(core.buffer(gap / 10, 1, join_style=2))
        self.reached = Area(core.buffer(_FRINGE * gap, 2))
        self.lattice = grid = lattice(domain)
        self.spacing = max(grid.dx, grid.dy)
        self.nodes, pairs = self._connect()
        self._index = cKDTree(self.nodes)
        pairs = np.concatenate([pairs, pairs[:, ::-1]])
        weights = lengths(self.nodes[pairs[:, 0]] - self.nodes[pairs[:, 1]]) + 1e-9
        self._graph = csr_matrix((weights, tuple(pairs.T)), shape=(len(self.nodes),) * 2)
        self.zone: Indices = connected_components(self._graph)[1]
        self.effort = max(len(self.nodes) / _USUAL_NODES, 1.0)  # of a search, against a usual one
        kept = max(int(_CACHE_BYTES / 12 / len(self.nodes)), 32)
        self._searched = functools.lru_cache(kept)(self._search)

    def tree(self, node: int, avoid: tuple[Disc, ...] = ()) -> Tree:
        """Return the shortest paths to a node, which keep out of discs wherever they can."""
        return self._searched(node, avoid)

    def attach(self, points: Array, tries: int = 4) -> Indices:
        """Return for each of (N, 2) points the nearest node in sight; -1 if it is not reached."""
        found = np.full(len(points), -1, np.intp)
        x, y = points.T
        left = np.flatnonzero(self.domain.mask(x, y) & self.reached.holds(x, y))
        if not len(left):
            return found
        distances, nearest = self._index.query(points[left], min(tries, len(self.nodes)))
        todo = np.arange(len(left))
        for distance, node in zip(distances.T, nearest.T, strict=True):
            seen = distance[todo] < 0.9 * self.gap  # no wall is that near a node
            unsure = todo[~seen]
            seen[~seen] = self.domain.area.clear(points[left[unsure]], self.nodes[node[unsure]])
            found[left[todo[seen]]] = node[todo[seen]]
            if not len(todo := todo[~seen]):
                break
        return found

    def locate(self, point: Point) -> int:
        """Return the nearest node in sight of a point, or else simply the nearest."""
        distance, node = self._index.query(np.clip(point, -1e9, 1e9))
        if distance < 0.9 * self.gap or (seen := self.attach(np.array([point]), 12)[0]) < 0:
            return int(node)
        return int(seen)

    def settle(self, point: Point, zone: int) -> tuple[Point, int]:
        """Return the place in a zone's core that is nearest to a point, and its node."""
        if self.core.holds(*point) and self.zone[node := self.locate(point)] == zone:
            return point, node
        members = np.flatnonzero(self.zone == zone)
        node = int(members[np.argmin(lengths(self.nodes[members] - point))])
        # The edge between two nodes may be nearer still.
        ring = self._rings[self._ring_of[node]] if node < len(self._ring_of) else None
        if ring is not None:
            foot = nearest_points(ring, ShapelyPoint(point))[0].coords[0]
            if self.zone[other := self.locate(foot)] == zone:
                return foot, other
        x, y = self.nodes[node].tolist()
        return (x, y), node

    def distances(self, point: Point, node: int, points: Array, nodes: Indices) -> Array:
        """Return d from a point at its node to (N, 2) points at theirs; inf if there is no way."""
        return np.asarray(lengths(points - point) + self.tree(node).detour[nodes])

    def left_out(self, starts: Sequence[Point]) -> tuple[float, Point]:
        """Return the floor [m²] not reached from `starts`, or else from the largest zone.

        With it comes a point in its largest part.
        """
        pieces = [
            min(self._pieces, key=ShapelyPoint(start).distance) for start in starts
        ] or self._pieces[:1]
        reached = unary_union(pieces).buffer(_FRINGE * self.gap, 2)
        rest = parts(self.domain.shape.difference(reached))
        where = rest[0].representative_point().coords[0] if rest else (0.0, 0.0)
        return sum(part.area for part in rest), where

    def _search(self, node: int, avoid: tuple[Disc, ...]) -> Tree:
        graph = self._graph
        if avoid:
            toll = np.ones(len(self.nodes))
            for x, y, radius in avoid:
                toll[self._index.query_ball_point((x, y), max(radius, self.spacing))] = _AVOIDANCE
            graph = graph.copy()
            graph.data *= toll[graph.indices]
        length, toward = dijkstra(graph, indices=node, return_predecessors=True)
        straight = _ZIGZAG * lengths(self.nodes - self.nodes[node]) + 0.3 * self.spacing
        detour = np.maximum(length - straight, 0.0)
        return Tree(length.astype(np.float32), detour.astype(np.float32), toward)

    def _connect(self) -> tuple[Array, Indices]:
        """Return the nodes, those on the core's edge first, and the pairs that see each other."""
        self._rings = [r for piece in self._pieces for r in (piece.exterior, *piece.interiors)]
        chains = [_subdivided(np.array(ring.coords), self.spacing) for ring in self._rings]
        sizes = np.array([len(chain) for chain in chains])
        self._ring_of = np.repeat(np.arange(len(chains)), sizes)
        rim, grid = np.concatenate(chains), self.lattice
        following = np.arange(1, len(rim) + 1)
        following[np.cumsum(sizes) - 1] -= sizes
        inside = self.core.holds(grid.x, grid.y)
        inner = np.column_stack([grid.x[inside], grid.y[inside]])
        nodes = np.concatenate([rim, inner])
        triangles = Delaunay(nodes - nodes.mean(axis=0), qhull_options="QJ").simplices
        tried: list[Any] = [triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])]
        if len(inner) > 8:
            index = cKDTree(inner)
            tried.append(len(rim) + index.query_pairs(2.3 * self.spacing, output_type="ndarray"))
            distance, nearest = index.query(rim, 8)
            which, rank = np.nonzero(distance < 2.3 * self.spacing)
            tried.append(np.column_stack([which, len(rim) + nearest[which, rank]]))
        pairs = _distinct(np.concatenate(tried))
        spans = lengths(nodes[pairs[:, 0]] - nodes[pairs[:, 1]])
        pairs = pairs[spans < 3 * self.spacing]  # the longer are slivers along a straight wall
        # A line cannot leave the core if it is shorter than its ends' depths together.
        depth = np.maximum(cKDTree(rim).query(nodes)[0] - self.spacing / 2, 0.0)
        starts, ends = nodes[pairs[:, 0]], nodes[pairs[:, 1]]
        good = lengths(ends - starts) < depth[pairs].sum(axis=1)
        margin = Area(self.core.shape.buffer(self.gap / 500, 1, join_style=2))
        good[~good] = margin.clear(starts[~good], ends[~good])
        along = np.column_stack([np.arange(len(rim)), following])
        return nodes, _distinct(np.concatenate([pairs[good], along]))


@functools.lru_cache(maxsize=8)
def roadmap_of(domain: Domain, gap: float) -> Roadmap:
    """Return a Roadmap that everything in this process shares."""
    return Roadmap(domain, max(gap, 0.005))


def _subdivided(closed: Array, spacing: float) -> Array:
    """Return a closed ring's corners, with more between those over `spacing` apart."""
    sides = np.diff(closed, axis=0)
    counts = np.maximum(np.ceil(lengths(sides) / spacing), 1).astype(int)
    side = np.repeat(np.arange(len(sides)), counts)
    share = (np.arange(len(side)) - (np.cumsum(counts) - counts)[side]) / counts[side]
    return np.asarray(closed[side] + share[:, None] * sides[side])


def _distinct(pairs: Any) -> Indices:
    """Return each pair once. Unlike numpy.unique, these calls let other threads run."""
    first, second = pairs.astype(np.int64).T
    keys = np.sort(np.minimum(first, second) << 32 | np.maximum(first, second))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], 1 << 32))
