"""The coordinator's desk for changes to the mission. A refused change leaves the old in force."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from ...control import Site
from ...coverage import domain_of
from ...scenario import Mission, Scenario, ScenarioError, load_scenario, mission_to_json, updates
from ...scenario.source import MAX_FILE_BYTES
from ..common import names
from ..common.mission_inbox import in_background
from ..common.node import LATCHED, Node
from .mission_topics import MissionTopics

Change = Callable[[Mission], Mission]
Answer = Callable[[str], None]

_WAITING = 10  # requests on each topic
_REQUESTS = QoSProfile(depth=_WAITING)


class MissionDesk:
    """Takes requests in turn, checks each in the background, and publishes those that pass."""

    def __init__(self, node: Node, scenario: Scenario, overrides: Sequence[str]) -> None:
        self._node, self._scenario, self._overrides = node, scenario, overrides
        self._mission: Mission = scenario
        self._topics = MissionTopics(node, scenario.frame)
        self._results = node.ros.create_publisher(String, names.MISSION_RESULT, LATCHED)
        self._inboxes = [
            (node.inbox(String, names.SET_MISSION, _REQUESTS), self._from_text),
            (node.inbox(OccupancyGrid, names.SET_DENSITY, _REQUESTS), self._from_grid),
            (node.inbox(PointStamped, names.CLICKED_POINT, _REQUESTS), self._from_click),
        ]
        self._queue: deque[tuple[str, Change, Answer | None]] = deque()
        self._checking: Future[tuple[Mission, Site, list[str]]] | None = None
        site = Site(scenario)
        self._take(scenario, site, site.remarks())

    def reload(self, answer: Answer) -> None:
        """Ask for the scenario file to be read again. The answer is a refusal, or ""."""
        self._queue.append((self._scenario.source, self._from_file, answer))

    def poll(self, run_time: float | None) -> None:
        """Move the requests on. `run_time` [s] is None until the fleet has set off."""
        for inbox, change in self._inboxes if not self._queue else ():
            for message in inbox.take():
                self._queue.append((inbox.topic, functools.partial(change, message), None))
        if self._checking is None and self._queue:
            self._checking = in_background(functools.partial(self._checked, self._queue[0][1]))
        elif self._checking is not None and self._checking.done():
            self._conclude(self._checking, run_time)
            self._checking = None
        self._topics.follow(run_time or 0.0)

    def _conclude(
        self, checked: Future[tuple[Mission, Site, list[str]]], run_time: float | None
    ) -> None:
        source, _, answer = self._queue.popleft()
        try:
            mission, site, remarks = checked.result()
        except ScenarioError as error:
            refusal = f"refused: {error.at(source)}"
            self._node.log.error(f"{refusal}. The old mission stands.")
        else:
            refusal = ""
            self._take(updates.given_at(mission, run_time or 0.0), site, remarks)
            self._node.log.info(f"a new mission from {source} is in force")
        self._results.publish(String(data=refusal or f"accepted: {source}"))
        if answer:
            answer(refusal)

    def _take(self, mission: Mission, site: Site, remarks: list[str]) -> None:
        self._mission = mission
        self._topics.publish(mission, site.coverage.domain)
        for remark in remarks:
            self._node.log.warning(remark)

    def _checked(self, change: Change) -> tuple[Mission, Site, list[str]]:
        old = self._mission
        floor, mission = domain_of(old.domain), change(old)
        if len(mission_to_json(updates.given_at(mission, 1e9 / 3))) > MAX_FILE_BYTES:
            raise ScenarioError("", f"is over {MAX_FILE_BYTES // 10**6} MB", "make it smaller")
        site = Site(self._scenario, mission)
        if mission.domain == old.domain:
            return mission, site, []
        site.require_way_from(floor)
        return mission, site, site.remarks()

    def _from_file(self, mission: Mission) -> Mission:
        return updates.reloaded(
            self._scenario, load_scenario(self._scenario.source, self._overrides)
        )

    def _from_text(self, message: Any, mission: Mission) -> Mission:
        return updates.with_text(mission, message.data)

    def _from_click(self, message: Any, mission: Mission) -> Mission:
        self._require_frame(message)
        x, y = message.point.x, message.point.y
        if not domain_of(mission.domain).contains(x, y):
            raise ScenarioError("point", f"({x:.2f}, {y:.2f}) is not in the domain", "click inside")
        return updates.with_peak_at(mission, (x, y))

    def _from_grid(self, message: Any, mission: Mission) -> Mission:
        self._require_frame(message)
        info = message.info
        at, q = info.origin.position, info.origin.orientation
        origin = at.x, at.y, 2 * math.atan2(q.z, q.w)
        size = info.width, info.height
        return updates.with_grid(mission, bytes(message.data), size, info.resolution, origin)

    def _require_frame(self, message: Any) -> None:
        frame, ours = message.header.frame_id.lstrip("/"), self._scenario.frame
        if frame not in ("", ours):
            mend = f"send it in '{ours}' (rviz: Fixed Frame)"
            raise ScenarioError("header.frame_id", f"is '{frame[:64]}'", mend)
