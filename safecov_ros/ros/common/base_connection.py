"""An agent's cmd_vel publisher, with checks of who else is on that topic."""

from __future__ import annotations

import math
import os
import time
import uuid
from collections import deque

from std_msgs.msg import String

from ...control import codes
from ...control.state import Reason
from ...scenario import Scenario
from . import names
from .cmd_vel import CommandPublisher, FirstAcknowledgement, connection_problem
from .endpoints import base_types, guard_topic, other_publishers
from .node import NEWEST, RECENT, Node
from .protocol import HEARTBEAT_TIMEOUT, decode
from .watchdog_protocol import Guard, Link

_GRAPH_QUERY_PERIOD = 0.5  # [s]; chosen because a query is too slow to make in every period
# A second agent counts for this long after its last Link. Chosen to ride out a lost one.
_SECOND_AGENT_TIMEOUT = 3 * _GRAPH_QUERY_PERIOD  # [s]
_STEADY_QUERIES = 4  # with the same counts; chosen to let a node's other endpoints be discovered
_COUNTING_SHARE = 1e-4  # of a core; chosen so that a hundred agents together take 1%
_LONGEST_COUNTING_PAUSE = 4.0  # [s]; chosen so that a second publisher is still named soon


class BaseConnection:
    """Publishes one robot's commands, and tells its watchdog where.

    hold:      why the robot must not drive. With `needs_watchdog`, that includes a missing one.
    unguarded: set while no watchdog would stop the base.
    shared:    set while other nodes publish on the topic too.
    """

    def __init__(self, node: Node, scenario: Scenario, robot: str, needs_watchdog: bool) -> None:
        self._node, self._robot, self._needs_watchdog = node, robot, needs_watchdog
        self._setting, self._timeout = scenario.cmd_vel_type_of(robot), scenario.command_timeout
        self._topic, self._id = names.cmd_vel(scenario, robot), uuid.uuid4().hex[:8]
        # Created first, since it is what tells our cmd_vel publisher from a teleop's.
        self._send_link = node.json_publisher(names.link(robot), NEWEST)
        self._links = node.subscribe(String, names.link(robot), RECENT)
        self._guards = node.subscribe(String, guard_topic(node, self._topic), RECENT)
        default = "twist" if os.environ.get("ROS_DISTRO") == "humble" else "twist_stamped"
        kind = default if self._setting == "auto" else self._setting
        self.commands = CommandPublisher(node, robot, kind, self._topic)
        self._full_name: str = self.commands.publisher.topic_name
        self._queried_at = self._count_at = self._second_agent_at = -math.inf
        self._guarded_at: dict[Guard, float] = {}
        self._others: set[str] = set()
        self._counts: deque[tuple[int, int, int]] = deque(maxlen=_STEADY_QUERIES)
        self._base_problem = ""
        self._acknowledgement = FirstAcknowledgement()
        self.hold: Reason | None = None
        self.unguarded: Reason | None = None
        self.shared: Reason | None = None

    def query(self) -> None:
        """Look at the ROS graph and send the Link, if that is due. Call it after the command."""
        now = time.monotonic()
        if now - self._queried_at >= _GRAPH_QUERY_PERIOD:
            self._queried_at = now
            if self._may_have_changed():
                self._find_base()
                self._find_others()
            self._find_second_agent(now)
            self._send_link(Link(self._id, self._full_name, self.commands.kind))

    def update(self) -> None:
        """Bring the findings up to date. Call it once a period, before the command."""
        now = time.monotonic()
        if now - self._queried_at >= 2 * _GRAPH_QUERY_PERIOD:  # at the start, and after a stall
            self.query()
        timeouts = self._watchdog_timeouts(now)
        missing = f"no watchdog guards {self._full_name}"
        risk = f"{missing}, so the base may drive on if this agent dies: start one"
        self.unguarded = None if timeouts else Reason(codes.NO_WATCHDOG, risk)
        self.hold = None
        if self._base_problem:
            self.hold = Reason(codes.HELD, self._base_problem)
        elif now - self._second_agent_at < _SECOND_AGENT_TIMEOUT:
            text = f"two agents are running for {self._robot}: stop one"
            self.hold = Reason(codes.OTHER_PUBLISHER, text)
        elif other := [t for t in timeouts if not math.isclose(t, self._timeout)]:
            key = "safety.command_timeout"
            text = f"{key} is {self._timeout:g} here, and {other[0]:g} at its watchdog"
            hint = "give both the same scenario file and overrides"
            self.hold = Reason(codes.SCENARIO_DIFFERS, f"{text}: {hint}", key)
        elif self._needs_watchdog and not timeouts:
            self.hold = Reason(codes.NO_WATCHDOG, missing)
        elif not self._acknowledgement.received(self.commands):
            text = f"the base has not yet acknowledged a command on {self._full_name}"
            self.hold = Reason(codes.HELD, text)

    def _may_have_changed(self) -> bool:
        """Return false while all is in order, and the topic has as many endpoints as before.

        Counting them is far quicker than finding out whose they are. Yet it too searches the whole
        graph, so in a large one it is done less often.
        """
        ros, matched = self._node.ros, self.commands.publisher.get_subscription_count()
        steady = len(self._counts) == _STEADY_QUERIES and len(set(self._counts)) == 1
        in_order = steady and matched == self._counts[0][0]
        in_order = in_order and not self._base_problem and not self._others
        if in_order and time.monotonic() < self._count_at:
            return False
        started, topic = time.thread_time(), self._full_name
        self._counts.append((matched, ros.count_subscribers(topic), ros.count_publishers(topic)))
        pause = min((time.thread_time() - started) / _COUNTING_SHARE, _LONGEST_COUNTING_PAUSE)
        self._count_at = time.monotonic() + pause
        return not in_order or self._counts[-1] != self._counts[0]

    def _find_base(self) -> None:
        """Check the subscribers. With cmd_vel_type auto, switch to the base's type."""
        node, subscribed = self._node, base_types(self._node, self._topic)
        if self.commands.kind not in subscribed:  # the next base to be found must acknowledge
            self._acknowledgement = FirstAcknowledgement()
        if self._setting == "auto" and subscribed and self.commands.kind not in subscribed:
            self.commands.publish(node.now())  # no base takes this type, so nothing waits for it
            node.ros.destroy_publisher(self.commands.publisher)
            self.commands = CommandPublisher(node, self._robot, min(subscribed), self._topic)
        self._base_problem = connection_problem(self._full_name, self.commands.kind, subscribed)

    def _find_second_agent(self, now: float) -> None:
        for message in self._links.take():
            if (link := decode(Link, message.data)) and link.sender != self._id:
                self._second_agent_at = now

    def _find_others(self) -> None:
        # A node's endpoints come and go one by one, so only two queries in a row count.
        before, self._others = self._others, other_publishers(self._node, self._topic, self._robot)
        self.shared = None
        if others := " and ".join(sorted(before & self._others)):
            text = f"{self._full_name} is also published by {others}, past the safety filter"
            self.shared = Reason(codes.OTHER_PUBLISHER, f"{text}: stop or remap it", others)

    def _watchdog_timeouts(self, now: float) -> list[float]:
        """Return the timeout of each watchdog that is alive, and guards in our type."""
        for message in self._guards.take():
            if guard := decode(Guard, message.data):
                self._guarded_at[guard] = now
        self._guarded_at = {
            guard: received_at
            for guard, received_at in self._guarded_at.items()
            if now - received_at < HEARTBEAT_TIMEOUT
        }
        return [guard.timeout for guard in self._guarded_at if guard.kind == self.commands.kind]
