"""Eight robots start bunched in a corner of each map, with a uniform density.

    python benchmarks/rooms.py MAP.yaml [MAP.yaml ...] [--duration S] [--set KEY=VALUE] [--png DIR]

The cost is measured independently of the controller: by Dijkstra on the map's own free cells, with
16 neighbours. So are the reference (the best of ten centralised k-means runs) and wall clearance.
"""

import argparse
import math
import sys
import time
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from safecov_ros.scenario import config_folder, scenario_from_data, with_overrides
from safecov_ros.sim.offline import Simulation

ROBOTS = 8
MAX_COST_RATIO = 1.25  # the requirement: the final cost over the reference
SETTLED_WITHIN = 0.2  # [m] of its final position, for every robot

# The reference k-means. Tuned.
RUNS, MAX_ITERATIONS = 10, 60
CONVERGED = 0.9995  # an iteration that leaves more than this fraction of the cost is the last
TRIAL_SIGMA = 0.3  # [m] for a site's random trial moves

PADDING = 2  # cells round the map: the longest step
STEPS = [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]  # and their opposites
WALL_CANDIDATES = 6  # wall cells, nearest by their centres, that are tried for the nearest edge


class Cells:
    """The largest connected part of a map's free cells, as a graph."""

    def __init__(self, spec):
        self.size, self.all_free = spec.resolution, np.pad(spec.free(), PADDING)
        labels, _ = ndimage.label(self.all_free)
        self.free = free = labels == np.argmax(np.bincount(labels.ravel())[1:]) + 1
        self._to_world = spec.to_world()
        rows, columns = np.nonzero(free)
        self.points = self.centres(free)
        self.depth = ndimage.distance_transform_edt(free)[free] * self.size
        number = np.cumsum(free).reshape(free.shape) - 1
        starts, ends, lengths = [], [], []
        for dr, dc in STEPS:
            open_ = np.ones(len(rows), bool)  # every cell of the step's bounding box is free
            for r in range(dr + 1):
                for c in range(min(dc, 0), max(dc, 0) + 1):
                    open_ &= free[rows + r, columns + c]
            starts.append(np.flatnonzero(open_))
            ends.append(number[rows[open_] + dr, columns[open_] + dc])
            lengths.append(np.full(open_.sum(), math.hypot(dr, dc) * self.size))
        pairs = np.concatenate(starts), np.concatenate(ends)
        graph = csr_matrix((np.concatenate(lengths), pairs), shape=(len(rows),) * 2)
        self.graph, self.index = graph + graph.T, cKDTree(self.points)

    def centres(self, mask):
        rows, columns = np.nonzero(mask)
        a, b, d, e, x, y = self._to_world
        u, v = columns - PADDING + 0.5, rows - PADDING + 0.5
        return np.column_stack([a * u + b * v + x, d * u + e * v + y])

    def partition(self, sites):
        """Return each cell's distance to the nearest site, and that site."""
        distance, _, owner = dijkstra(
            self.graph, indices=sites, min_only=True, return_predecessors=True
        )
        return distance, owner

    def cost(self, sites):
        return float((self.partition(sites)[0] ** 2).sum() * self.size**2)

    def k_means(self, random):
        """Return the cost after k-means++ seeding, and moving each site to its best trial cell."""
        sites = [int(random.integers(len(self.points)))]
        while len(sites) < ROBOTS:
            squares = self.partition(sites)[0] ** 2
            sites.append(int(random.choice(len(squares), p=squares / squares.sum())))
        cost = math.inf
        for _ in range(MAX_ITERATIONS):
            distance, owner = self.partition(sites)
            if (distance**2).sum() > CONVERGED * cost:
                break
            cost = (distance**2).sum()
            sites = [self._best_site(site, np.flatnonzero(owner == site), random) for site in sites]
        return self.cost(sites)

    def _best_site(self, site, cell, random):
        points = self.points[cell]
        here, centroid = self.points[site], points.mean(axis=0)
        wanted = [
            here,
            centroid,
            (here + centroid) / 2,
            *(here + random.normal(0, TRIAL_SIGMA, (2, 2))),
        ]
        tried = [np.argmin(((points - point) ** 2).sum(axis=1)) for point in wanted]
        costs = (dijkstra(self.graph[cell][:, cell], indices=tried) ** 2).sum(axis=1)
        return int(cell[tried[np.argmin(costs)]])

    def bunched_starts(self, apart=0.65, depth=0.3):
        """Return starts near the lower left corner, `apart` [m] and `depth` [m] from the walls."""
        roomy = self.depth > depth
        corner = np.flatnonzero(roomy)[np.argmin(self.points[roomy].sum(axis=1))]
        starts = []
        for cell in np.argsort(self.partition([corner])[0]):
            if roomy[cell] and all(math.dist(self.points[cell], p) >= apart for p in starts):
                starts.append(self.points[cell].tolist())
                if len(starts) == ROBOTS:
                    return starts
        raise SystemExit(f"the map has no room for {ROBOTS} robots")

    def clearance(self, points):
        """Return the least distance from points to the square of any cell that is not free."""
        walls = self.centres(ndimage.binary_dilation(self.all_free) & ~self.all_free)
        _, nearest = cKDTree(walls).query(points, WALL_CANDIDATES)
        a, b, d, e, _, _ = self._to_world
        offsets = (walls[nearest] - points[:, None]) @ np.array([[a, b], [d, e]]) / self.size
        return float(np.linalg.norm(np.maximum(abs(offsets) - self.size / 2, 0), axis=2).min())


def timed(step, durations):
    def wrapper(*arguments):
        start = time.thread_time()
        command = step(*arguments)
        durations.append(time.thread_time() - start)
        return command

    return wrapper


def unshare_roadmaps(simulation):
    """Give each agent a roadmap of its own, as on a robot, so that none gains from another's."""
    from safecov_ros import Agent
    from safecov_ros.coverage.roadmap import roadmap_of

    for index, agent in enumerate(simulation.agents):
        roadmap_of.cache_clear()
        simulation.agents[index] = Agent(simulation.scenario, agent.name)


def measure(path, arguments):
    data = {
        "domain": {"map": str(path.absolute())},
        "density": [{"uniform": 1}],
        "fleet": {"robots": [{"name": "any"}]},
        "simulation": {"duration": arguments.duration, "disturbance": {"kind": "gusts"}},
    }
    scenario = scenario_from_data(data)
    cells = Cells(scenario.domain.map)
    robots = [{"name": f"r{i}", "start": start} for i, start in enumerate(cells.bunched_starts())]
    faults = [{"robot": f"r{i}", "at": 5.0 * i, "effectiveness": 0.5} for i in (1, 4, 6)]
    scenario = with_overrides(scenario, {"fleet.robots": robots, "simulation.faults": faults})
    simulation, durations = Simulation(with_overrides(scenario, arguments.set)), []
    unshare_roadmaps(simulation)
    for agent in simulation.agents:
        agent.step = timed(agent.step, durations)
    tracks = np.array([simulation.world.positions for _ in simulation])
    if arguments.png:
        draw(cells, tracks, arguments.png / f"{path.parent.name}-{path.stem}.png")
    random = np.random.default_rng(0)
    reference = min(cells.k_means(random) for _ in range(RUNS))
    ratio = cells.cost(cells.index.query(tracks[-1])[1]) / reference
    verdict, wall = simulation.world.judge.verdict, cells.clearance(tracks.reshape(-1, 2))
    away = np.linalg.norm(tracks - tracks[-1], axis=2).max(axis=1) > SETTLED_WITHIN
    median, slow, slowest = 1e3 * np.percentile(durations, [50, 99, 100])
    print(
        f"| {path.parent.name}/{path.name} | {len(cells.points) * cells.size**2:.0f} | {ratio:.2f} "
        f"| {np.flatnonzero(away).max(initial=0) * scenario.period:.0f} "
        f"| {verdict.min_distance:.3f} | {wall:.3f} | {median:.1f}, {slow:.1f}, {slowest:.1f} |",
        flush=True,
    )
    return (
        verdict.safe
        and wall >= simulation.scenario.wall_clearance_of("r0")
        and ratio <= MAX_COST_RATIO
    )


def draw(cells, tracks, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 8), tight_layout=True)
    axes = figure.add_subplot(aspect="equal")
    owner = cells.partition(cells.index.query(tracks[-1])[1])[1]
    colours = np.unique(owner, return_inverse=True)[1]
    axes.scatter(*cells.points.T, c=colours, s=9, marker="s", linewidths=0, cmap="Pastel2")
    axes.plot(tracks[..., 0], tracks[..., 1], linewidth=1)
    axes.plot(*tracks[-1].T, "ko")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    example = config_folder() / "maps" / "office.yaml"
    parser.add_argument("maps", nargs="*", type=Path, default=[example], metavar="MAP")
    parser.add_argument("--duration", type=float, default=240, metavar="S")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--png", type=Path, metavar="DIR", help="draw each run there")
    arguments = parser.parse_args()
    print("| Map | m² | Cost ratio | Settled, s | Least distance, m | To a wall, m | Step, ms |")
    print("|---|---|---|---|---|---|---|")
    passed = [measure(path, arguments) for path in arguments.maps]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
