"""Which standing robots a robot plans its routes round, and for how long."""

import dataclasses

import pytest

from safecov_ros import Agent, RobotState

from floors import WalledFleet, on, peak, two_rooms

DOOR = 2.05, 1.25


@pytest.mark.parametrize("retired", [False, True], ids=["rejected", "believed"])
def test_a_door_reopens_after_a_neighbour_s_pose_has_flickered_into_it(retired):
    """A retired robot may be carried, so its jump is believed. Its true pose is out of range."""
    density = [peak(3.5, 1.25, 0.1), peak(3.8, 2.2, 0.05)]
    starts = (0.4, 1.25, 0), (3.8, 2.2, 0)
    fleet = WalledFleet(on(two_rooms(0.55), *starts, density=density, safety__sensing_range=1.8))

    def report(**pose):
        fleet.tamper = lambda _, states: {
            **states,
            "r1": dataclasses.replace(states["r1"], active=not retired, **pose),
        }

    report()
    fleet.run(0.5)
    report(x=DOOR[0], y=DOOR[1])
    fleet.run(0.6)
    report()
    fleet.until(lambda: fleet.bases["r0"].x > 2.5, 40)


class Watcher:
    """The agent r0, held still wherever the test puts it, and told where r1 is."""

    def __init__(self):
        made = on(two_rooms(0.55), (1, 1.25, 0), (3, 1.25, 0), safety__sensing_range=2.0)
        self._agent, self._now = Agent(made, "r0"), 0.0

    def obstacles(self, own, other, active):
        """Return the centres of its obstacles after 0.6 s with the two robots at these places."""
        self._agent.vouch_for("r0")
        for _ in range(12):
            self._now += 0.05
            states = {"r0": RobotState(self._now, *own)}
            if other:
                states["r1"] = RobotState(self._now, *other, active=active)
            self._agent.step(self._now, states, hold="it only plans")
        return [disc[:2] for disc in self._agent._goals._navigator._obstacles.discs]


NEAR, FAR, ELSEWHERE = (1.0, 1.25), (0.2, 0.2), (3.9, 2.3)  # only NEAR is in range of the door


def test_a_rejected_pose_is_an_obstacle_only_while_it_is_in_view():
    watcher = Watcher()
    assert watcher.obstacles(NEAR, ELSEWHERE, active=True) == []
    assert watcher.obstacles(NEAR, DOOR, active=True) == [DOOR]
    assert watcher.obstacles(FAR, DOOR, active=True) == []


def test_a_retired_robot_is_remembered_out_of_range_until_its_place_is_seen_empty():
    watcher = Watcher()
    assert watcher.obstacles(NEAR, DOOR, active=False) == [DOOR]
    assert watcher.obstacles(FAR, None, active=False) == [DOOR]
    at_the_edge_of_range = 0.2, 0.6
    assert watcher.obstacles(at_the_edge_of_range, None, active=False) == [DOOR]
    assert watcher.obstacles(NEAR, ELSEWHERE, active=False) == []
