"""Tracked people: passive safety, the gap, stepping aside, and people who are lost or gone."""

import cmath
import math
import random
import re

import pytest

from safecov_ros import Agent, RobotState, SafetyFilter, ScenarioError
from safecov_ros.cli import main
from safecov_ros.preflight.warnings import scenario_warnings

from fleets import Fleet, filtered, is_zero, scenario

GAP = 0.25 + 0.3


def with_ann(*starts, max_speed=1.6, forget_after=30, **overrides):
    ann = {"name": "ann", "max_speed": max_speed, "forget_after": forget_after}
    return scenario(*starts, bystanders=[ann], **overrides)


class Walk(Fleet):
    """A fleet and one person, who is at `path(t)` (complex) and is tracked while `seen(t)`."""

    def __init__(self, made, path, seen=lambda t: True, **options):
        super().__init__(made, **options)
        self.path, self.start = path, self.now
        self.nearest, self.toward, self.heard = math.inf, 0.0, {}
        self.each_substep = self._judge

        def tamper(listener, states):
            if seen(t := self.now - self.start):
                at = path(max(t - 0.1, 0.0))
                self.heard = {"ann": RobotState(self.now - 0.1, at.real, at.imag)}
            return {**states, **self.heard}

        self.tamper = tamper

    def _judge(self):
        for base in self.bases.values():
            offset = self.path(self.now - self.start) - complex(base.x, base.y)
            self.nearest = min(self.nearest, abs(offset))
            if 0.0 < abs(offset) <= GAP:
                driven = complex(base.vx, base.vy) - complex(*base.drift)
                self.toward = max(self.toward, (driven * abs(offset) / offset).real)


def chase(name, now, states):
    """Turn toward the person, and drive at full speed."""
    own, ann = states[name], states["ann"]
    toward = complex(ann.x - own.x, ann.y - own.y) / cmath.rect(1.0, own.yaw)
    return 0.3, 0.0, 3.0 * cmath.phase(toward)


def stand(name, now, states):
    return None


def line(start, velocity):
    return lambda t: start + velocity * t


@pytest.mark.parametrize("overrides", [{}, {"safety__max_disturbance": 0.02}])
def test_a_robot_that_chases_a_runner_never_drives_toward_them_within_the_gap(overrides):
    draw, points = random.Random(1), [3.5 + 2j]
    while len(points) < 400:  # a new heading five times a second, mostly back across the middle
        heading = cmath.phase(2 + 2j - points[-1]) + draw.uniform(-2.4, 2.4)
        points.append(points[-1] + cmath.rect(1.6 * 0.2, heading))

    def path(t):
        index, share = divmod(5 * t, 1)
        return points[int(index)] * (1 - share) + points[int(index) + 1] * share

    walk = Walk(with_ann((2, 2, 0), **overrides), path, agent=filtered(chase))
    commands = [c["r0"] for c in walk.run(40)]
    assert walk.nearest < 0.1 and sum(abs(c.vx) > 0.05 for c in commands) > 40
    assert walk.toward < 1e-6
    assert "bystander_near" in {c.code for c in commands}


@pytest.mark.parametrize("yaw", [0.0, math.pi / 2])
@pytest.mark.parametrize("max_speed", [0.1, 1.6])
def test_a_standing_robot_keeps_the_gap_from_someone_slow_who_follows_it(yaw, max_speed):
    where = [3 + 4j]
    made = with_ann((4, 4, yaw), max_speed=max_speed, domain__polygon=[0, 0, 8, 8])
    walk = Walk(made, lambda t: where[0], agent=filtered(stand))
    notes = set()
    for _ in range(300):
        offset = complex(*walk.bases["r0"].position) - where[0]
        where[0] += 0.099 * made.period * offset / abs(offset)
        notes.add(walk.step()["r0"].note)
    assert walk.nearest >= GAP and "giving_way" in notes


def test_robots_step_aside_keep_their_own_gaps_and_resume():
    made = with_ann((2, 2.3, 0), (1.7, 1.75, 1), (2.3, 1.75, 2))
    walk = Walk(made, lambda t: complex(-0.5 + 0.25 * max(t - 4, 0), 2))
    last = walk.run(34)[-1]
    assert walk.nearest >= GAP and walk.least >= 0.5
    assert all(command.status == "ok" for command in last.values())
    assert all(math.dist(base.position, (2, 2)) < 0.5 for base in walk.bases.values())


def test_a_robot_goes_round_someone_who_stands_and_they_own_no_cell():
    made = with_ann((0.5, 2, 0), density=[{"gaussian": {"mean": [3.4, 2], "sigma": [0.1, 0.1]}}])
    walk = Walk(made, lambda t: 2 + 2j)
    commands = [c["r0"] for c in walk.run(32)]
    assert commands[0].centroid == pytest.approx((3.4, 2), abs=1e-3)
    assert math.dist(walk.bases["r0"].position, (3.4, 2)) < 0.1 and walk.nearest > GAP


def test_someone_who_is_lost_may_be_anywhere_until_they_are_forgotten():
    made = with_ann((0.5, 0.5, 0.8), forget_after=4)
    walk = Walk(made, lambda t: 3.2 + 3.2j - min(max(t - 3, 0), 2) * (1.1 + 1.1j), lambda t: t < 3)
    waiting = walk.run(6.5)[-1]["r0"]
    assert walk.nearest < GAP and walk.toward < 1e-6
    assert (waiting.vx, waiting.code, waiting.subject) == (0.0, "bystander_lost", "ann")
    driving = walk.run(1.5)[-1]["r0"]
    assert (driving.status, driving.code) == ("degraded", "bystander_lost") and driving.vx
    walk.agents["r0"].forget("ann")
    assert walk.step()["r0"].status == "ok"


@pytest.mark.parametrize(
    ("path", "seen", "holes", "code"),
    [
        (line(3 + 3j, 0.8), lambda t: t < 1, [], ""),  # walks out
        (line(3 + 3j, 0.8), lambda t: False, [], ""),  # never seen
        (line(3.8 + 3j, 0), lambda t: t < 1, [], "bystander_lost"),  # stands by a wall
        (line(5.5 + 3j, -0.8), lambda t: t < 1, [], "bystander_lost"),  # walks in
        (line(3 + 3j, 0), lambda t: t < 1, [[2.8, 2.8, 3.2, 3.2]], "bystander_lost"),  # at a desk
    ],
)
def test_only_someone_who_has_left_the_floor_is_dropped(path, seen, holes, code):
    walk = Walk(with_ann((0.5, 0.5, 0.8), domain__holes=holes), path, seen)
    assert walk.run(4)[-1]["r0"].code == code


def forward(safety, now, ann):
    return safety.step(now, {"r0": RobotState(now, 1.0, 2.0), "ann": ann}, (0.05, 0, 0))


@pytest.mark.parametrize("junk", [(math.nan, 2.0), (0.0, 0.0), (3.9, 3.9), ("x", None)])
def test_a_bad_pose_does_not_free_the_place_where_they_were(junk):
    safety = SafetyFilter(with_ann((1, 2, 0)), "r0")
    assert forward(safety, 1.0, RobotState(1.0, 1.8, 2.0)).vx <= 0.0
    assert forward(safety, 1.05, RobotState(1.05, *junk)).vx <= 0.0


def test_someone_known_to_stand_still_does_not_age_and_is_passed_closely():
    safety = SafetyFilter(with_ann((1, 2, 0)), "r0")
    command = forward(safety, 50.0, RobotState(1.0, 1.8, 2.0, active=False))
    assert command.status == "ok" and command.vx > 0.0


def test_a_held_robot_does_not_step_aside():
    agent = Agent(with_ann((1, 2, 0)), "r0")
    states = {"r0": RobotState(1.0, 1.0, 2.0), "ann": RobotState(1.0, 1.7, 2.0, 0.0, -0.1, 0.0)}
    assert is_zero(agent.step(1.0, states, hold="disabled"))


def test_a_fast_robot_has_slowed_before_a_runner_reaches_it():
    rover = {"footprint": 0.2, "max_speed": 1.0, "max_turn_rate": 2.0}
    rover |= {"wheel_separation": 0.3, "max_acceleration": 2.0}
    made = with_ann(
        (3, 10, 0),
        fleet__models={"rover": rover},
        fleet__model="rover",
        domain__polygon=[0, 0, 40, 20],
        safety__sensing_range=12,
    )
    where, speeds = [30 + 10j], []
    walk = Walk(made, lambda t: where[0], agent=filtered(lambda *_: (1.0, 0.0, 0.0)))
    for _ in range(320):
        offset = complex(*walk.bases["r0"].position) - where[0]
        where[0] += 1.6 * made.period * offset / abs(offset)
        speeds.append(walk.step()["r0"].vx)
    assert max(speeds) > 0.95
    assert walk.nearest < 0.2 and walk.toward < 1e-6


def test_a_sensing_range_too_short_for_a_runner_is_refused():
    with pytest.raises(ScenarioError, match=r"safety\.sensing_range.*bystander"):
        SafetyFilter(with_ann((1, 2, 0), max_speed=15), "r0")


def test_check_prints_the_margins_for_an_offset_and_for_people(capsys):
    sets = "safety.position_offset=0.045", "bystanders=[{name: ann}]"
    assert main(["check", "sim_8_agents", *(part for s in sets for part in ("--set", s))]) == 0
    out = capsys.readouterr().out
    assert re.search(r"\+ offset +90.0 mm", out)
    assert re.search(r"toward ann.*\n +gap +550.0 mm.*\n +stop distance +11\d\d", out)


def test_sensors_whose_bounds_protect_nothing_are_warned_of():
    made = scenario((1, 1, 0), localization={}, lidar={}, fleet__model="turtlebot3_waffle_pi")
    keys = [warning.split(":")[0] for warning in scenario_warnings(made)]
    assert keys == ["safety.position_offset", "lidar.clearance"]


def test_someone_exactly_on_a_robot_at_its_goal_stops_it():
    agent = Agent(with_ann((2, 2, 0), density=[{"uniform": 1}]), "r0")
    command = agent.step(1.0, dict.fromkeys(("r0", "ann"), RobotState(1.0, 2.0, 2.0)))
    assert (command.vx, command.code) == (0.0, "bystander_near")
