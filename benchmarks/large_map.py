"""What a large map costs one robot of eight: loading, preparing, planning and stepping.

    python benchmarks/large_map.py [CELLS]

The map is CELLS x CELLS at 5 cm: rooms of 10 m, each with two doors and a pillar at random places.
Times are CPU time. The robots are held still, so this measures planning, not the safety filter.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image

from safecov_ros import Agent, RobotState
from safecov_ros.scenario import scenario_from_data

ROOM, WALL, DOOR, PILLAR = 200, 3, 16, 12  # cells
META = "resolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"


def write_map(folder, cells):
    random, grey = np.random.default_rng(0), np.full((cells, cells), 254, np.uint8)
    lines = np.arange(cells) % ROOM < WALL
    grey[lines] = grey[:, lines] = 0
    for row in range(0, cells - ROOM + 1, ROOM):
        for column in range(0, cells - ROOM + 1, ROOM):
            room, (a, b, c, d) = grey[row:, column:], random.integers(40, 160, 4)
            room[:WALL, a : a + DOOR] = 254 if row else 0
            room[b : b + DOOR, :WALL] = 254 if column else 0
            room[c : c + PILLAR, d : d + PILLAR] = 0
    Image.fromarray(grey[::-1]).save(folder / "map.png")
    (folder / "map.yaml").write_text(f"image: map.png\n{META}\n")
    return folder / "map.yaml"


def timed(work, *arguments):
    start = time.thread_time()
    return work(*arguments), time.thread_time() - start


def main():
    cells = int(sys.argv[1]) if len(sys.argv) > 1 else 4200
    robots = [
        {"name": f"r{i}", "start": [0.6 + 0.7 * (i % 4), 0.6 + 0.7 * (i // 4)]} for i in range(8)
    ]
    with tempfile.TemporaryDirectory() as folder:
        domain = {"map": str(write_map(Path(folder), cells))}
        data = {"domain": domain, "density": [{"uniform": 1}], "fleet": {"robots": robots}}
        scenario, loading = timed(scenario_from_data, data)
    agent, preparing = timed(Agent, scenario, "r0")
    steps = []
    while agent._goals._navigator._plan is None:
        now = len(steps) * scenario.period
        states = {name: RobotState(now, *robot.start) for name, robot in scenario.robots.items()}
        steps.append(timed(agent.step, now, states, "it only plans")[1])
    slow, slowest = 1e3 * np.percentile(steps, [99, 100])
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print("| Cells | Load, s | Prepare, s | Stations after, s | Step, ms | Memory, MB |")
    print("|---|---|---|---|---|---|")
    print(
        f"| {cells:,} x {cells:,} | {loading:.1f} | {preparing:.1f} | {now:.0f} "
        f"| {slow:.0f}, {slowest:.0f} | {memory:.0f} |"
    )


if __name__ == "__main__":
    main()
