"""Topic, service and node names. All are relative, so the graph can move under a namespace."""

from __future__ import annotations

MISSION = "safecov/mission"
DOMAIN = "safecov/domain"
DENSITY = "safecov/density"
SET_MISSION = "safecov/set_mission"
SET_DENSITY = "safecov/set_density"
CLICKED_POINT = "clicked_point"
RELOAD = "safecov/reload"
MISSION_RESULT = "safecov/mission_result"
ENABLE = "safecov/enable"
HEARTBEAT = "safecov/heartbeat"
STATUS = "safecov/status"
TRUTH = "safecov/truth"
MIN_DISTANCE = "safecov/min_distance"
REQUIRED_DISTANCE = "safecov/required_distance"
MARKERS = "safecov/markers"
COST = "safecov/cost"
DIAGNOSTICS = "diagnostics"
CLOCK = "/clock"


def state(robot: str) -> str:
    """Return the topic of a robot's world-frame Odometry."""
    return f"{robot}/state"


def cmd_vel(robot: str) -> str:
    """Return the topic of a robot's velocity commands."""
    return f"{robot}/cmd_vel"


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
