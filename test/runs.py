"""Run folders for the tests of the report: simulated ones, and ones scripted period by period."""

import json
import math
import re

import numpy as np

from safecov_ros import Command
from safecov_ros.cli import main
from safecov_ros.metrics.distances import gaps_of
from safecov_ros.metrics.judge import Judge, Verdict
from safecov_ros.metrics.sample import RobotSample
from safecov_ros.metrics.snapshot import FleetSnapshot
from safecov_ros.report.record.recorder import Recorder
from safecov_ros.scenario import dump_scenario, scenario_from_data

from fleets import scenario

TRIO = (1.0, 2.0, 0.0), (3.0, 2.0, 3.1), (2.0, 3.2, -1.5)
OK_COMMAND = Command(status="ok", centroid=(2.0, 2.0))


def simulate(folder, *starts, **overrides):
    """Run `safecov sim` for 6 s, in which r0 loses half its drive, and return the folder."""
    faults = [{"robot": "r0", "at": 1.0, "effectiveness": 0.5}]
    settings = {"simulation__duration": 6, "simulation__faults": faults, **overrides}
    file = folder.with_suffix(".yaml")
    file.write_text(dump_scenario(scenario(*(starts or TRIO), **settings)))
    assert main(["sim", str(file), "--out", str(folder)]) in (0, 1)
    return folder


class ScriptedRun:
    """Records robots that the test moves. A position of None leaves a robot out of a period."""

    def __init__(self, folder, made, **options):
        folder.mkdir()
        self.names, self.judge = list(made.robots), Judge(made)
        self.recorder = Recorder(folder, made, **options)

    def period(self, t, positions, command=OK_COMMAND):
        """Record a period. `command` is that of all robots, or a list with each one's."""
        commands = command if isinstance(command, list) else [command] * len(positions)
        points = [position or (math.nan, math.nan) for position in positions]
        nearest = self.judge.observe(t, np.array([points]))
        samples = [
            RobotSample(name, (*position, 0.0), distance, own)
            for name, position, distance, own in zip(
                self.names, positions, nearest, commands, strict=True
            )
            if position
        ]
        self.recorder.record(t, samples, self.judge.verdict)

    def close(self, time_budget=0.05):
        return self.recorder.close(time_budget=time_budget)


def crowd_on_a_large_floor(folder):
    """Record nine robots that move from near (20, 10) by (1, 0.3) on a floor of 50 x 30 m.

    In those 2 s a peak goes from (20, 12) to (22, 12).
    """
    starts = np.array([(20 + 0.55 * (n % 3), 10 + 0.55 * (n // 3)) for n in range(9)])
    density = [{"gaussian": {"sigma": [0.4, 0.4], "waypoints": [[0, 20, 12], [2, 22, 12]]}}]
    names, floor = [f"warehouse_robot_{n}" for n in range(9)], [0, 0, 50, 30]
    made = scenario(*starts.tolist(), density=density, names=names, domain__polygon=floor)
    script = ScriptedRun(folder, made)
    for t in (0, 1, 2):
        script.period(t, (starts + np.multiply((0.5, 0.15), t)).tolist())
    script.close()
    return folder


def filtered_run(folder, periods=11):
    """Record 10 s without a density, in which the filter changes one command.

    That is of r1, a robot of one's own, by 0.15 m/s and 0.5 rad/s, at 5 s and at (3, 1.5).
    """
    rover = {"footprint": 0.2, "max_speed": 0.5, "max_turn_rate": 2, "wheel_separation": 0.3}
    robots = [{"name": "r0"}, {"name": "r1", "model": "rover"}]
    data = {
        "domain": {"polygon": [0, 0, 4, 4]},
        "fleet": {"models": {"rover": {**rover, "max_acceleration": 1}}, "robots": robots},
        "control": {"law": "external"},
    }
    script = ScriptedRun(folder, scenario_from_data(data))
    passed = Command(vx=0.1, status="ok", requested=(0.1, 0.0, 0.0))
    changed = Command(vx=0.1, status="ok", requested=(0.25, 0.0, 0.5))
    for period in range(periods):
        t = 10 * period / (periods - 1)
        commands = [passed, changed if period == periods // 2 else passed]
        script.period(t, [(1, 1 + t / 10), (3, 1 + t / 10)], commands)
    script.close()
    return folder


def snapshot_of(made, positions, commands=None, verdict=None):
    """Return a snapshot of robots at some positions; None for one never seen."""
    commands = dict.fromkeys(made.robots, OK_COMMAND) if commands is None else commands
    points = np.array([position or (math.nan, math.nan) for position in positions])
    gaps = gaps_of(points, np.array([made.radius_of(name) for name in made.robots]))
    rows = {
        name: RobotSample(name, (*position, 1.0), distance, commands.get(name))
        for name, position, distance in zip(made.robots, positions, gaps.distances, strict=True)
        if position
    }
    return FleetSnapshot(made, 1.0, rows, gaps, verdict or Verdict(0.5), commands)


def page(folder):
    return (folder / "report.html").read_text(encoding="utf-8")


def replay_data(folder):
    return json.loads(re.search(r'application/json">(.*?)</script>', page(folder))[1])
