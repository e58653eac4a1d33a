"""Coverage where the floor is not convex: cells, routes, doors and stations."""

import dataclasses
import math
import random
import subprocess
import sys

import numpy as np
import pytest
from shapely.geometry import Point, Polygon

from safecov_ros import Agent, RobotState, ScenarioError, load_scenario
from safecov_ros.control import Site
from safecov_ros.control.budget import STEP_WORK
from safecov_ros.coverage import Coverage, Domain, roadmap
from safecov_ros.coverage.polygon import area_moments
from safecov_ros.sim.offline import Simulation

from floors import WalledFleet, on, peak, two_rooms

SQUARE = [[0, 0], [4, 0], [4, 4], [0, 4]]
PILLAR = [[1.7, 1.7], [2.3, 1.7], [2.3, 2.3], [1.7, 2.3]]
HAIRPIN = [[0, 0], [5, 0], [5, 2.1], [0, 2.1], [0, 1.1], [4, 1.1], [4, 1], [0, 1]]
DRIFT = {"safety__max_disturbance": 0.02}


def east(x, y):
    return x > 2.3


def test_cost_is_euclidean_where_all_is_in_line_of_sight():
    ell = [[0, 0], [4, 0], [4, 2], [2, 2], [2, 4], [0, 4]]
    exact = area_moments([ell]).cost((1, 1))
    assert Coverage(on(ell, (1, 1, 0))).cost([(1, 1)]) == pytest.approx(exact, rel=0.02)


def test_cost_goes_round_a_wall():
    coverage = Coverage(on(HAIRPIN, (0.5, 0.5, 0), density=[peak(0.5, 1.6, 0.05)]), gap=0.0)
    way = 2 * math.hypot(3.5, 0.5) + 0.1
    assert math.sqrt(coverage.cost([(0.5, 0.5)])) == pytest.approx(way, rel=0.03)


def test_no_robot_serves_a_room_through_a_wall():
    made = on(HAIRPIN, (1, 0.8, 0), (4.5, 1, 0))
    positions = [(1, 0.8), (4.5, 1)]
    cells = Coverage(made).cells(positions)
    assert max(y for ring in cells[0].region for _, y in ring) < 1.15
    assert cells[0].moments.mass == pytest.approx(2.75, rel=0.05)
    drawn = sum(area_moments(cell.region).mass for cell in cells)
    assert drawn == pytest.approx(Polygon(HAIRPIN).area)
    states = {name: RobotState(0.0, *p) for name, p in zip(made.robots, positions, strict=True)}
    seeing = on(HAIRPIN, (1, 0.8, 0), (4.5, 1, 0), safety__sensing_range=10)
    assert Agent(seeing, "r0").step(0.0, states).centroid == pytest.approx((1.38, 0.5), abs=0.06)


def test_a_centroid_lies_in_its_cell_and_not_in_a_pillar():
    made = on(SQUARE, (1, 1, 0), holes=[PILLAR])
    centroid = Agent(made, "r0").step(0.0, {"r0": RobotState(0.0, 1, 1)}).centroid
    assert not Polygon(PILLAR).contains(Point(centroid))
    assert math.dist(centroid, (2, 2)) < 0.45


def test_the_wall_index_misses_no_wall():
    domain = Domain(load_scenario("office").domain)
    random = np.random.default_rng(0)
    for x, y, reach in random.uniform([-1, -1, 0], [10, 7, 1], (300, 3)):
        everything = domain.walls_near(x, y, math.inf)
        assert domain.walls_near(x, y, reach) == [w for w in everything if w.distance <= reach]
        distance = domain.shape.boundary.distance(Point(x, y))
        assert abs(domain.clearance(x, y)) == pytest.approx(distance)


def test_a_robot_facing_a_pillar_in_perfect_symmetry_passes_and_rests():
    made = on(SQUARE, (0.8, 2, 0), holes=[PILLAR], density=[peak(3.2, 2)])
    fleet = WalledFleet(made, noise=0.0)
    fleet.until(lambda: fleet.near("r0", 3.2, 2, 0.04) and not fleet.bases["r0"].moving, 40)


def test_a_robot_leaves_a_room_without_density_however_long_the_route():
    made = on(HAIRPIN, (0.4, 0.5, 0), (0.9, 1.6, 0), density=[peak(0.9, 1.6, 0.13)])
    fleet = WalledFleet(made)
    fleet.until(lambda: fleet.count(lambda x, y: x < 1.7 and y > 1.1) == 2, 80)


@pytest.mark.parametrize("push", [(0.02, 0.0), (0.0, 0.02)])
def test_weak_robots_queue_through_a_door_that_fits_one(push):
    starts = (1.3, 0.9, 0), (1.3, 1.6, 0), (0.6, 0.9, 0), (0.6, 1.6, 0)
    fleet = WalledFleet(on(two_rooms(0.55), *starts, density=[peak(3.2, 1.25, 0.4)], **DRIFT))
    for base in fleet.bases.values():
        base.drift = push
    fleet.bases["r1"].theta = [0.5, 0.5]
    fleet.until(lambda: fleet.count(east) == 4, 90)


def test_a_door_is_passed_if_the_safety_filter_allows_it_and_reported_if_not():
    fleet = WalledFleet(on(two_rooms(0.34), (1, 1, 0), density=[peak(3.2, 1.25)]))
    fleet.until(lambda: fleet.count(east) == 1, 60)
    narrow = on(two_rooms(0.24), (1, 1, 0))
    (remark,) = Site(narrow).remarks()
    assert "cannot be reached" in remark and float(remark.split()[0]) == pytest.approx(5, abs=0.2)
    fleet = WalledFleet(narrow)
    fleet.until(lambda: fleet.near("r0", 1, 1.25, 0.08), 20)  # the middle of its own room


@pytest.mark.parametrize("thickness", [0.1, 1.5])
def test_a_deadlock_of_two_robots_in_a_door_is_resolved(thickness):
    """Only the east station has r0's weight, so the two cannot just swap their stations."""
    floor, right = two_rooms(0.55, thickness), 2 + thickness
    density = [peak(0.8, 1.25, 0.1, weight=0.5), peak(right + 1.2, 1.25, 0.1)]
    options = {"density": density, "fleet__robots__0__weight": 0.1, "safety__sensing_range": 10}
    fleet = WalledFleet(on(floor, (1.2, 1.25, 0), (right + 0.8, 1.25, math.pi), **options))
    fleet.until(lambda: fleet.near("r0", right + 1.2, 1.25) and fleet.near("r1", 0.8, 1.25), 90)
    assert any("gives way" in reason for reason in fleet.reasons)


@pytest.mark.parametrize("weight", [0.0, 0.1])
def test_a_robot_parked_in_a_door_gives_way(weight):
    density = [peak(2.05, 1.25, 0.05, weight=0.5), peak(3.5, 1.25, 0.1)]
    options = {"density": density, "fleet__robots__0__weight": weight}
    fleet = WalledFleet(on(two_rooms(0.55), (0.5, 1.25, 0), (2.05, 1.25, 0), **options))

    def both_peaks_are_served():
        return all(any(fleet.near(n, x, 1.25) for n in fleet.bases) for x in (2.05, 3.5))

    fleet.until(both_peaks_are_served, 90)


def retire(fleet, name):
    fleet.kill(name)
    fleet.tamper = lambda _, states: {
        **states,
        name: dataclasses.replace(states[name], active=False),
    }


def test_a_robot_goes_round_a_retired_one_that_blocks_its_way():
    block = [[1.2, 0.6], [2.8, 0.6], [2.8, 3.2], [1.2, 3.2]]
    made = on(SQUARE, (0.6, 0.5, 0), (2, 0.3, 0), holes=[block], density=[peak(3.4, 0.6, 0.1)])
    fleet = WalledFleet(made)
    retire(fleet, "r1")
    fleet.until(lambda: fleet.near("r0", 3.4, 0.6), 80)


def test_a_robot_whose_only_door_is_blocked_says_that_it_is_stuck():
    made = on(two_rooms(0.55), (1, 1.25, 0), (2.05, 1.25, 0), density=[peak(3.5, 1.25)])
    fleet = WalledFleet(made)
    retire(fleet, "r1")
    fleet.until(lambda: any("stuck" in reason for reason in fleet.reasons), 40)


def test_robots_that_cannot_see_each_other_still_share_the_rooms():
    """The starts in the file are wrong, so at first neither knows where the other is."""
    made = on(two_rooms(0.7), (3.5, 2, 0), (3.5, 0.5, 0), safety__sensing_range=1.6)
    fleet = WalledFleet(made)
    for base, y in zip(fleet.bases.values(), (0.3, 2.2), strict=True):
        base.x, base.y = 0.4, y
    fleet._history = [(fleet.now - fleet.lag, fleet._truth())]

    def one_in_each_room():
        return all(any(fleet.near(n, x, 1.25) for n in fleet.bases) for x in (1, 3.1))

    fleet.until(one_in_each_room, 90)


def test_a_robot_leaves_and_joins_again():
    fleet = WalledFleet(on(two_rooms(0.7), (1, 1.25, 0), (3.1, 1.25, 0)))
    fleet.run(8)
    assert fleet.near("r0", 1, 1.25) and fleet.near("r1", 3.1, 1.25)
    retire(fleet, "r1")
    fleet.until(lambda: fleet.near("r0", 2.05, 1.25, 0.15), 30)
    fleet.dead, fleet.tamper = set(), lambda _, states: states
    fleet.until(lambda: fleet.near("r0", 1, 1.25) and fleet.near("r1", 3.1, 1.25), 30)


def test_the_robot_that_fits_takes_the_door():
    options = {"fleet__robots__0__model": "turtlebot3_waffle_pi", "fleet__robots__0__radius": 0.3}
    fleet = WalledFleet(on(two_rooms(0.42), (1.4, 1.25, 0), (0.5, 1.25, 0), **options))
    fleet.until(lambda: fleet.near("r1", 3.1, 1.25) and fleet.near("r0", 1, 1.25), 90)
    assert fleet.least >= 0.55


def test_a_step_searches_the_roadmap_a_bounded_number_of_times(monkeypatch):
    made, searches = load_scenario("office"), []
    roadmap.roadmap_of.cache_clear()
    agent, search = Agent(made, "robot_0"), roadmap.dijkstra
    monkeypatch.setattr(roadmap, "dijkstra", lambda *a, **k: searches.append(1) or search(*a, **k))
    counts = []
    for step in range(200):
        now = step * made.period
        states = {name: RobotState(now, *robot.start) for name, robot in made.robots.items()}
        agent.step(now, states, hold="it only plans")
        counts.append(len(searches) - sum(counts))
    assert sum(counts) > 100 and max(counts) <= STEP_WORK + 1


def test_a_run_in_rooms_repeats_whatever_the_process_has_cached():
    def run():
        simulation = Simulation(load_scenario("office", ["simulation.duration=6"]))
        return [simulation.world.positions for _ in simulation]

    roadmap.roadmap_of.cache_clear()
    assert run() == run()


@pytest.mark.parametrize("seed", range(2))
def test_a_step_in_rooms_never_raises_whatever_it_is_given(seed):
    draw = random.Random(seed)
    mixed = {"fleet__robots__1__model": "turtlebot4", "fleet__robots__2__weight": 0.5}
    moving = {"gaussian": {"waypoints": [[0, 1, 1], [20, 9, 1]], "sigma": [0.1, 0.1]}}
    missions = [
        on(two_rooms(0.3), (1, 1, 0), (1, 2, 0), (3, 1, 0), safety__sensing_range=2.5, **mixed),
        on(two_rooms(0.6), (1, 1, 0), density=[moving]),
        on(two_rooms(0.2), (1, 1, 0), density=[{"region": {"polygon": [3, 1, 4, 2]}}]),
        on([0, 0, 1, 1], (1, 1, 0)),
    ]
    agent, now, states = Agent(missions[0], "r0"), 0.0, {}
    for _ in range(700):
        now += draw.choices([0.05, 0.6, -5.0], [70, 29, 1])[0]
        name = draw.choice(["r0", "r1", "r2", "stranger"])
        if name not in states or draw.random() < 0.1:
            x = draw.choices([draw.uniform(-0.3, 4.4), math.nan, 1e300, 5e5], [20, 1, 1, 1])[0]
            states[name] = RobotState(now, x, draw.uniform(0, 2.5), active=draw.random() < 0.85)
            agent.vouch_for(name)
        elif draw.random() < 0.02:
            del states[name]
            agent.forget(name)
        if draw.random() < 0.006:
            agent.set_mission(draw.choice(missions))
        for name, state in states.items():
            states[name] = dataclasses.replace(state, stamp=now, y=state.y + draw.gauss(0, 1e-4))
        command = agent.step(now, states)
        assert math.isfinite(command.vx + command.wz + sum(command.centroid or ()))


def test_a_floor_with_no_room_for_a_robot_is_refused():
    slit = [[0, 0], [3, 0], [3, 0.2], [0.2, 0.2], [0.2, 3], [0, 3]]
    with pytest.raises(ScenarioError, match="no place that is"):
        Agent(on(slit, (1, 0.1, 0)), "r0")


def test_a_convex_mission_loads_no_graph_library():
    program = (
        "import sys; from safecov_ros import Agent, RobotState, load_scenario;"
        "Agent(load_scenario('sim_8_agents'), 'robot_0').step(0, {'robot_0': RobotState(0, 1, 1)});"
        "print([m for m in ('scipy.spatial', 'scipy.optimize', 'PIL') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


MISSION_CHANGE = """
import sys
from safecov_ros import Agent, RobotState
from safecov_ros.scenario import scenario_from_data

def scenario(polygon):
    fleet = {{"robots": [{{"name": "a", "start": [1, 1]}}, {{"name": "b", "start": [3, 1]}}]}}
    data = {{"domain": {{"polygon": polygon}}, "density": [{{"uniform": 1}}], "fleet": fleet}}
    return scenario_from_data(data)

def run(steps):
    for now in (0.05 * step for step in steps):
        y = 1 + 1e-4 * now  # a pose that repeats exactly would count as frozen
        agent.step(now, {{"a": RobotState(now, 1, y), "b": RobotState(now, 3, y)}})

agent = Agent(scenario({old}), "a")
run(range(5))
prepared = agent.prepare(scenario({new}))
loaded = set(sys.modules)
agent.set_mission(prepared)
run(range(5, 200))
assert not prepared.site.roadmaps or agent._goals._navigator._assignment.station_of
print(sorted(set(sys.modules) - loaded))
"""


@pytest.mark.parametrize(
    ("old", "new"),
    [([0, 0, 1.9, 2], two_rooms()), (SQUARE, two_rooms()), (SQUARE, [2, 0, 4, 4])],
    ids=["grown to rooms", "shrunk to rooms", "shrunk and convex"],
)
def test_preparing_a_mission_imports_all_that_the_steps_need(old, new):
    program = MISSION_CHANGE.format(old=old, new=new)
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
