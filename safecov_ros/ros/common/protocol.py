"""The messages that the nodes exchange as JSON in a std_msgs/String. It imports no ROS.

The field names are the JSON keys, so renaming one breaks compatibility between hosts. A watchdog's
messages are in watchdog_protocol.py, since these need the controller's libraries.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from ...control import Command
from ...metrics.judge import Verdict
from ...metrics.surroundings import Surroundings
from .json_codec import decode as decode
from .json_codec import encode as encode
from .watchdog_protocol import read_link as read_link

STARTING = "waiting for the whole graph to start"  # the heartbeat's `hold` until then
PREPARING = "preparing the mission"  # the reason of an agent that is busy with its first

HEARTBEAT_PERIOD = 0.1  # [s]; chosen so that a timeout takes ten lost heartbeats in a row
# The coordinator or an agent counts as gone after this long without a message. Chosen to ride out a
# brief network dropout.
HEARTBEAT_TIMEOUT = 1.0  # [s]


@dataclass(frozen=True)
class Heartbeat:
    """The coordinator's periodic message to every node.

    sender:   a random id of the coordinator's process, which reveals a second coordinator.
    hold:     why the whole fleet must stand still, or "".
    standing: the robots known to stand still, each with the reason. They have no Voronoi cell and
              must not move.
    words:    for each robot, a token that changes whenever the operator confirms its pose by
              calling NAME/retire or NAME/remove. A bystander's says that they have left the floor.
    removed:  standing robots that have been taken off the floor. While unseen they are no obstacle.
    run_time: time since the fleet first started [s], which moving peaks follow; None before that.
    places:   the last accepted world-frame (x, y, yaw) [m, m, rad] of each standing robot that is
              on the floor.
    terms:    the digest of the coordinator's Terms.
    frames:   says that the states differ in frame, which an agent of a large fleet may not see.
    """

    sender: str
    hold: str
    standing: dict[str, str] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    run_time: float | None = None
    places: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    terms: str = ""
    frames: str = ""


@dataclass(frozen=True)
class Terms:
    """From the coordinator, latched: what every agent must agree with; see terms.py."""

    digest: str
    release: str
    keys: dict[str, str]


@dataclass(frozen=True)
class LocalizationStatus:
    """From a localization node, latched, on each change.

    source:  the frames or topics that the states come from; "" while there are none.
    problem: why it publishes no state, or "".
    caution: what its states assume beyond the localiser's word, or "".
    """

    source: str = ""
    problem: str = ""
    caution: str = ""


@dataclass(frozen=True)
class NeighbourList:
    """From the coordinator to one agent of a large fleet; see coordinator/neighbour_lists.py.

    gaps:    the robots to subscribe to, each with a lower bound on its distance [m].
    missing: a robot of which the coordinator has never had a state, or "".
    """

    gaps: dict[str, float]
    missing: str


@dataclass(frozen=True)
class AgentStatus:
    """An agent's report to the coordinator and the monitor.

    ready:   it has the mission, the states that it needs, and a base that subscribes to cmd_vel.
    parked:  it has stopped for a fault of its own, and will not move until it reports otherwise.
    periods: control periods since it first moved; `missed` counts those in which it did not step.
    terms:   the digest of the agent's Terms.
    work:    the wall time of all its work in one period [s]: the longest since its last report.
    steps:   the commands that it has sent since it started.
    """

    robot: str
    command: Command
    ready: bool
    parked: bool
    periods: int
    missed: int
    terms: str = ""
    work: float = 0.0
    steps: int = 0


@dataclass(frozen=True)
class GroundTruth:
    """The built-in world's true state, sent once a period. Lists follow the fleet's order."""

    time: float  # since the fleet started [s]
    poses: list[list[float]]  # x, y, yaw in the world frame [m, m, rad]
    nearest: list[float]  # least distance to another robot since the last message [m]
    conditions: list[list[float]]  # effectiveness left and right, world-frame drift x and y [m/s]
    verdict: Verdict
    surroundings: Surroundings | None = None
    readings: list[float | None] = field(default_factory=list)  # taken at these poses
    started: bool = True  # false while the fleet waits to start; such a message is not recorded
