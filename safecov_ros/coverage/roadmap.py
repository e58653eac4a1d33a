"""Geodesic distance for a robot that keeps `gap` from every wall. World frame, metres.

C_free, the free configuration space, is where the robot's centre may be: the domain shrunk by the
gap. The roadmap joins a lattice in C_free to the corners of its boundary, so a door is found
however coarse the lattice is. Between points p and q,

    d(p, q) = |p - q| + detour(node of p, node of q),

where the detour is how much longer the roadmap's shortest path is than the lattice alone would make
it. So d is the Euclidean distance in open space.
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
from .shapes import Area, Array, Indices, as_geometry, lengths, parts

Disc = tuple[float, float, float]  # x, y, radius

# The size of the lattice, tuned for accuracy against time.
_LATTICE_POINTS = 2000  # in the free space
_MAX_LATTICE_POINTS, _MAX_LATTICE_SIDE = 200_000, 20_000  # in its bounding box, and along a side
_TYPICAL_NODES = 2700  # searching a roadmap of up to this size counts as one unit of work

# In lattice spacings.
_NEIGHBOUR_RADIUS = 2.3  # just over sqrt(5), which joins each lattice point to 16 others
_MAX_EDGE = 3  # longer Delaunay edges are slivers along a straight wall; tuned
_DETOUR_DEADBAND = 0.3  # a shorter detour is put down to the lattice; tuned

_LATTICE_STRETCH = 1.03  # the most that a path on a 16-neighbour lattice is longer than the line
_BOUNDARY_LINKS = 8  # lattice points that a boundary node is joined to, at most; tuned
_MIN_EDGE = 1e-9  # [m] added to each edge, since a sparse matrix takes zero for no edge
_ARC_SEGMENTS = 3  # per quarter circle; they cut 3.4% into the gap, less than the steering margin

# In multiples or fractions of the gap.
_REACH = 1.6  # floor this near C_free counts as reachable; over sqrt(2), for a square corner
_SURELY_VISIBLE = 0.9  # no wall is this near a node, even where the arcs cut into the gap
_PADDING_DIVISOR = 10  # a robot may be gap / 10 nearer to a wall than it plans to be; tuned
_SIMPLIFY_DIVISOR = 200  # the boundary of C_free is simplified to within gap / 200; tuned
_EDGE_TOLERANCE_DIVISOR = 500  # an edge may leave C_free by gap / 500, so may run along it

_MIN_GAP = 0.005  # [m]; the tolerances above need a gap that is not zero
_MAX_COORDINATE = 1e9  # [m]; keeps squared distances finite in the k-d tree
_VISIBILITY_TRIES, _LOCATE_TRIES = 4, 12  # nearest nodes tested, for many points and for one; tuned
_CACHE_BYTES, _MIN_CACHED_TREES = 8e6, 32
_CACHED_POINTS = 256  # located lately; one step locates each robot several times
_TREE_BYTES_PER_NODE = 12  # three arrays of 32 bits
_OBSTACLE_PENALTY = 100.0  # factor on the length of an edge into a disc to avoid; tuned


class Tree(NamedTuple):
    """The shortest-path tree to one node: for every node, length [m], detour [m] and next node."""

    length: NDArray[np.float32]
    detour: NDArray[np.float32]
    next_node: NDArray[np.int32]


class Lattice(NamedTuple):
    """The centres x, y of (rows, columns) tiles that fill a domain's bounds, and their sides."""

    x: Array
    y: Array
    dx: float
    dy: float


def lattice(domain: Domain, points: int = _LATTICE_POINTS) -> Lattice:
    """Return a lattice with about so many points in the domain."""
    x0, y0, x1, y1 = domain.bounds
    size = math.sqrt(max(domain.shape.area / points, (x1 - x0) * (y1 - y0) / _MAX_LATTICE_POINTS))
    columns, rows = (min(math.ceil(side / size), _MAX_LATTICE_SIDE) for side in (x1 - x0, y1 - y0))
    dx, dy = (x1 - x0) / columns, (y1 - y0) / rows
    x, y = np.meshgrid(x0 + dx * (np.arange(columns) + 0.5), y0 + dy * (np.arange(rows) + 0.5))
    return Lattice(x, y, dx, dy)


class Roadmap:
    """A graph over C_free. Raises ScenarioError if C_free is empty.

    nodes:         (N, 2) positions [m].
    component:     (N,) the connected component of each node.
    graph:         the edges' lengths [m], a symmetric CSR matrix.
    c_free:        where a robot's centre may be.
    c_free_padded: the same with some tolerance, for a robot that is a little too near a wall.
    reachable:     the floor that a robot in C_free covers.
    spacing:       of the lattice [m].
    search_cost:   the work of one search, relative to a roadmap of typical size; at least 1.
    """

    def __init__(self, domain: Domain, gap: float) -> None:
        self.domain, self.gap = domain, gap
        self._pieces = parts(
            domain.shape.buffer(-gap, _ARC_SEGMENTS).simplify(gap / _SIMPLIFY_DIVISOR)
        )
        if not self._pieces:
            problem = f"has no place that is {gap:.3f} m from every wall"
            raise ScenarioError("domain", problem, "enlarge it, or lower safety.wall_clearance")
        c_free = as_geometry(self._pieces)
        self.c_free = Area(c_free)
        self.c_free_padded = Area(c_free.buffer(gap / _PADDING_DIVISOR, 1, join_style=2))
        self.reachable = Area(c_free.buffer(_REACH * gap, 2))
        self.lattice = grid = lattice(domain)
        self.spacing = max(grid.dx, grid.dy)
        self.nodes, pairs = self._connect()
        self._index = cKDTree(self.nodes)
        pairs = np.concatenate([pairs, pairs[:, ::-1]])
        weights = lengths(self.nodes[pairs[:, 0]] - self.nodes[pairs[:, 1]]) + _MIN_EDGE
        self.graph = csr_matrix((weights, tuple(pairs.T)), shape=(len(self.nodes),) * 2)
        self.component: Indices = connected_components(self.graph)[1]
        self.search_cost = max(len(self.nodes) / _TYPICAL_NODES, 1.0)
        kept = max(int(_CACHE_BYTES / _TREE_BYTES_PER_NODE / len(self.nodes)), _MIN_CACHED_TREES)
        self._cached_search = functools.lru_cache(kept)(self._search)
        self._cached_locate = functools.lru_cache(_CACHED_POINTS)(self._locate)

    def tree(self, node: int, avoid: tuple[Disc, ...] = ()) -> Tree:
        """Return the shortest paths to a node, which avoid the discs wherever they can."""
        return self._cached_search(node, avoid)

    def visible_nodes(self, points: Array, tries: int = _VISIBILITY_TRIES) -> Indices:
        """Return the nearest node in line of sight of each of (N, 2) points; -1 if unreachable."""
        found = np.full(len(points), -1, np.intp)
        x, y = points.T
        left = np.flatnonzero(self.domain.mask(x, y) & self.reachable.contains(x, y))
        if not len(left):
            return found
        distances, nearest = self._index.query(points[left], min(tries, len(self.nodes)))
        todo = np.arange(len(left))
        for distance, node in zip(distances.T, nearest.T, strict=True):
            seen = distance[todo] < self._sight[node[todo]]
            unsure = todo[~seen]
            seen[~seen] = self.domain.area.line_of_sight(
                points[left[unsure]], self.nodes[node[unsure]]
            )
            found[left[todo[seen]]] = node[todo[seen]]
            if not len(todo := todo[~seen]):
                break
        return found

    def locate(self, point: Point) -> int:
        """Return the nearest node in sight of a point, or else simply the nearest."""
        return self._cached_locate((float(point[0]), float(point[1])))

    def _locate(self, point: Point) -> int:
        bounded = [min(max(each, -_MAX_COORDINATE), _MAX_COORDINATE) for each in point]
        distance, node = self._index.query(bounded)
        if (
            distance < self._sight[node]
            or (seen := self.visible_nodes(np.array([point]), _LOCATE_TRIES)[0]) < 0
        ):
            return int(node)
        return int(seen)

    def project(self, point: Point, component: int) -> tuple[Point, int]:
        """Return the nearest position to a point in one component of C_free, and its node."""
        if self.c_free.contains(*point) and self.component[node := self.locate(point)] == component:
            return point, node
        members = np.flatnonzero(self.component == component)
        node = int(members[np.argmin(lengths(self.nodes[members] - point))])
        # A point on the boundary between two nodes may be nearer still.
        ring = self._rings[self._ring_of[node]] if node < len(self._ring_of) else None
        if ring is not None:
            foot = nearest_points(ring, ShapelyPoint(point))[0].coords[0]
            if self.component[other := self.locate(foot)] == component:
                return foot, other
        x, y = self.nodes[node].tolist()
        return (x, y), node

    def distances(self, point: Point, node: int, points: Array, nodes: Indices) -> Array:
        """Return d [m] from `point` at `node` to (N, 2) `points` at `nodes`; inf with no path."""
        return np.asarray(lengths(points - point) + self.tree(node).detour[nodes])

    def unreachable(self, starts: Sequence[Point]) -> tuple[float, Point]:
        """Return the area [m²] that cannot be reached, and a point in its largest part.

        Robots set out from `starts` or, if there are none, from the largest part of C_free.
        """
        pieces = [
            min(self._pieces, key=ShapelyPoint(start).distance) for start in starts
        ] or self._pieces[:1]
        reached = unary_union(pieces).buffer(_REACH * self.gap, 2)
        rest = parts(self.domain.shape.difference(reached))
        where = rest[0].representative_point().coords[0] if rest else (0.0, 0.0)
        return sum(part.area for part in rest), where

    def _search(self, node: int, avoid: tuple[Disc, ...]) -> Tree:
        graph = self.graph
        if avoid:
            penalty = np.ones(len(self.nodes))
            for x, y, radius in avoid:
                penalty[self._index.query_ball_point((x, y), max(radius, self.spacing))] = (
                    _OBSTACLE_PENALTY
                )
            graph = graph.copy()
            graph.data *= penalty[graph.indices]
        length, next_node = dijkstra(graph, indices=node, return_predecessors=True)
        straight = (
            _LATTICE_STRETCH * lengths(self.nodes - self.nodes[node])
            + _DETOUR_DEADBAND * self.spacing
        )
        detour = np.maximum(length - straight, 0.0)
        return Tree(length.astype(np.float32), detour.astype(np.float32), next_node)

    def _connect(self) -> tuple[Array, Indices]:
        """Return the nodes, those on the boundary of C_free first, and the edges as index pairs."""
        self._rings = [r for piece in self._pieces for r in (piece.exterior, *piece.interiors)]
        chains = [_subdivided(np.array(ring.coords), self.spacing) for ring in self._rings]
        sizes = np.array([len(chain) for chain in chains])
        self._ring_of = np.repeat(np.arange(len(chains)), sizes)
        boundary, grid = np.concatenate(chains), self.lattice
        following = np.arange(1, len(boundary) + 1)
        following[np.cumsum(sizes) - 1] -= sizes
        inside = self.c_free.contains(grid.x, grid.y)
        inner = np.column_stack([grid.x[inside], grid.y[inside]])
        nodes = np.concatenate([boundary, inner])
        triangles = Delaunay(nodes - nodes.mean(axis=0), qhull_options="QJ").simplices
        tried: list[Any] = [triangles[:, pair] for pair in ([0, 1], [1, 2], [2, 0])]
        if len(inner) > _BOUNDARY_LINKS:
            index = cKDTree(inner)
            tried.append(
                len(boundary)
                + index.query_pairs(_NEIGHBOUR_RADIUS * self.spacing, output_type="ndarray")
            )
            distance, nearest = index.query(boundary, _BOUNDARY_LINKS)
            which, rank = np.nonzero(distance < _NEIGHBOUR_RADIUS * self.spacing)
            tried.append(np.column_stack([which, len(boundary) + nearest[which, rank]]))
        pairs = _distinct(np.concatenate(tried))
        spans = lengths(nodes[pairs[:, 0]] - nodes[pairs[:, 1]])
        pairs = pairs[spans < _MAX_EDGE * self.spacing]
        # An edge cannot leave C_free if it is shorter than the sum of its ends' depths in it.
        depth = np.maximum(cKDTree(boundary).query(nodes)[0] - self.spacing / 2, 0.0)
        self._sight = depth + _SURELY_VISIBLE * self.gap  # [m] round each node with no wall in it
        starts, ends = nodes[pairs[:, 0]], nodes[pairs[:, 1]]
        good = lengths(ends - starts) < depth[pairs].sum(axis=1)
        margin = Area(self.c_free.shape.buffer(self.gap / _EDGE_TOLERANCE_DIVISOR, 1, join_style=2))
        good[~good] = margin.line_of_sight(starts[~good], ends[~good])
        along = np.column_stack([np.arange(len(boundary)), following])
        return nodes, _distinct(np.concatenate([pairs[good], along]))


@functools.lru_cache(maxsize=8)
def roadmap_of(domain: Domain, gap: float) -> Roadmap:
    """Return a Roadmap that everything in this process shares."""
    return Roadmap(domain, max(gap, _MIN_GAP))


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
