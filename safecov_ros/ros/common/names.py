"""Topic, service and node names. All are relative, so the graph can move under a namespace."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a node handles Ctrl-C before the scenario's libraries are loaded
    from ...scenario import Scenario
    from ...scenario.fleet_settings import FleetSettings

MISSION = "safecov/mission"
DOMAIN = "safecov/domain"
DENSITY = "safecov/density"
BELIEF = "safecov/belief"
TRUE_DENSITY = "safecov/true_density"
BELIEF_ERROR = "safecov/belief_error"
SET_MISSION = "safecov/set_mission"
SET_DENSITY = "safecov/set_density"
CLICKED_POINT = "clicked_point"
RELOAD = "safecov/reload"
MISSION_RESULT = "safecov/mission_result"
ENABLE = "safecov/enable"
HEARTBEAT = "safecov/heartbeat"
TERMS = "safecov/terms"
STATUS = "safecov/status"
TRUTH = "safecov/truth"
RECORDING = "safecov/recording"
MIN_DISTANCE = "safecov/min_distance"
REQUIRED_DISTANCE = "safecov/required_distance"
MARKERS = "safecov/markers"
COST = "safecov/cost"
DIAGNOSTICS = "diagnostics"
TF = "tf"
TF_STATIC = "tf_static"
CLOCK = "/clock"


def state(scenario: Scenario, robot: str) -> str:
    """Return the topic of a robot's or a bystander's world-frame Odometry."""
    return (scenario.people.get(robot) or scenario.robot(robot)).topics["state_topic"]


def reading(robot: str) -> str:
    """Return the topic of the density as a robot measures it."""
    return f"{robot}/reading"


def cmd_vel(scenario: FleetSettings, robot: str) -> str:
    """Return the topic of a robot's velocity commands."""
    return scenario.robot(robot).topics["cmd_vel_topic"]


def cmd_vel_in(robot: str) -> str:
    """Return the topic of the commands that a robot's agent filters under `law: external`."""
    return f"{robot}/cmd_vel_in"


def robot_description(robot: str) -> str:
    """Return the topic of a simulated robot's URDF."""
    return f"{robot}/robot_description"


def base_frame(robot: str) -> str:
    """Return the tf frame on the floor under the middle of a robot's axle."""
    return f"{robot}/base_footprint"


def scan_frame(robot: str) -> str:
    """Return the tf frame of a simulated robot's scanner."""
    return f"{robot}/scan_link"


def guard(cmd_vel_topic: str) -> str:
    """Return the topic on which watchdogs say that they guard a `cmd_vel`."""
    return f"{cmd_vel_topic}_watchdog"


def link(robot: str) -> str:
    """Return the topic on which a robot's agent says where it sends its commands."""
    return f"safecov/robots/{robot}/link"


def localization(robot: str) -> str:
    """Return the topic on which a robot's localization node says why it is silent, if it is."""
    return f"safecov/robots/{robot}/localization"


def near(robot: str) -> str:
    """Return the topic of a robot's neighbour list, which only a large fleet uses."""
    return f"safecov/robots/{robot}/near"


def telemetry(robot: str, quantity: str) -> str:
    """Return the topic on which one quantity of a robot is published for plotting."""
    return f"safecov/robots/{robot}/{quantity}"


def faulty_cmd_vel(robot: str) -> str:
    """Return the topic of a robot's commands as its faulty wheels deliver them, for Gazebo."""
    return f"{robot}/gazebo/cmd_vel"


def retire(robot: str) -> str:
    """Return the service that retires a robot or brings it back."""
    return f"{robot}/retire"


def remove(robot: str) -> str:
    """Return the service that says whether a robot has been taken off the floor."""
    return f"{robot}/remove"


def node(role: str, robot: str = "") -> str:
    """Return the name of the node with a role, for one robot or for the fleet."""
    return f"safecov_{role}_{robot}" if robot else f"safecov_{role}"
