"""What hosts must agree on, and the topics that a scenario may name."""

import pytest

from safecov_ros import ScenarioError
from safecov_ros.control import Command
from safecov_ros.ros.common.protocol import AgentStatus, decode, encode
from safecov_ros.ros.common.terms import difference, terms_of
from safecov_ros.ros.coordinator.fleet_status import FleetStatus

from fleets import scenario

PAIR = (1, 1, 0), (3, 3, 0)
THEIRS = terms_of(scenario(*PAIR))


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"safety__max_latency": 0.15}, "safety.max_latency"),
        ({"safety__wall_clearance": 0.3}, "safety.wall_clearance"),
        ({"control__rate": 10}, "control.rate"),
        ({"control__law": "nominal"}, "control.law"),
        ({"fleet__max_speed": 0.1}, "fleet.max_speed"),
        ({"fleet__robots__1__model": "turtlebot4"}, "fleet.robots[1].model"),
        ({"fleet__robots__1__radius": 0.3}, "fleet.robots[1].radius"),
        ({"names": ["r1", "r0"]}, "fleet.robots"),
        ({"frame": "world"}, "frame"),
    ],
)
def test_a_key_that_the_guarantee_rests_on_is_named(change, key):
    reason = difference(terms_of(scenario(*PAIR, **change)), THEIRS.digest, THEIRS)
    assert (reason.code, reason.subject) == ("scenario_differs", key)
    assert reason.text.startswith(f"{key} is ")


def test_the_mission_and_each_host_s_own_settings_may_differ():
    own = scenario(
        (2, 1, 0),
        (3, 2, 1),
        density=[{"uniform": 3}],
        domain__polygon=[0, 0, 5, 5],
        mocap={"driver": "vrpn_mocap"},
        simulation__seed=4,
        control__gain=2,
        fleet__cmd_vel_type="twist",
        fleet__robots__0__radius=0.25,  # as safety.radius gives it
        fleet__robots__0__marker_offset=[0.1, 0, 0],
        fleet__robots__1__cmd_vel_topic="wheels",
    )
    assert difference(terms_of(own), THEIRS.digest, None) is None


def test_a_node_that_sends_no_terms_is_of_an_earlier_release():
    assert difference(THEIRS, "", None).code == "release_differs"
    fleet = FleetStatus(scenario(*PAIR), "now", 0.0, THEIRS.digest)
    text = encode(AgentStatus("r0", Command(), True, False, 0, 0)).replace(',"terms":""', "")
    fleet.on_status(decode(AgentStatus, text), 0.0)
    fleet.on_status(AgentStatus("r1", Command(), True, False, 0, 0, THEIRS.digest), 0.0)
    assert list(fleet.heartbeat(0.0).standing) == ["r0"]


@pytest.mark.parametrize("topic", ["/r0/cmd_vel", "r1/state", "a//b", "1a", "a b", "a/"])
def test_a_topic_that_is_taken_or_that_ros_does_not_allow_is_refused(topic):
    with pytest.raises(ScenarioError, match=r"fleet\.robots\[1\]\.\w+_topic"):
        scenario(*PAIR, fleet__robots__1__cmd_vel_topic=topic)
