"""Serves requests to change the mission. A refused request leaves the current one in force."""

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
from ..common.mission_subscription import in_background
from ..common.node import LATCHED, QUEUE_DEPTH, Node
from .mission_topics import MissionTopics

Change = Callable[[Mission], Mission]
ResponseCallback = Callable[[str], None]

_REQUESTS = QoSProfile(depth=QUEUE_DEPTH)
# The size limit is checked as if the mission were given at this run time, which is chosen to print
# with as many digits as any real one.
_LONG_RUN_TIME = 1e9 / 3  # [s]
_MAX_QUOTED = 64  # characters of a request that an error repeats; chosen to fit one log line


class MissionServer:
    """Queues requests, validates each in the background, and publishes those that pass."""

    def __init__(self, node: Node, scenario: Scenario, overrides: Sequence[str]) -> None:
        self._node, self._scenario, self._overrides = node, scenario, overrides
        self._mission: Mission = scenario
        self._topics = MissionTopics(node, scenario.frame)
        self._results = node.ros.create_publisher(String, names.MISSION_RESULT, LATCHED)
        self._subscriptions = [
            (node.subscribe(String, names.SET_MISSION, _REQUESTS), self._from_text),
            (node.subscribe(OccupancyGrid, names.SET_DENSITY, _REQUESTS), self._from_grid),
            (node.subscribe(PointStamped, names.CLICKED_POINT, _REQUESTS), self._from_click),
        ]
        self._queue: deque[tuple[str, Change, ResponseCallback | None]] = deque()
        self._validation: Future[tuple[Mission, Site, list[str]]] | None = None
        site = Site(scenario)
        self._adopt(scenario, site, site.remarks())

    def reload(self, respond: ResponseCallback) -> None:
        """Queue a reload of the scenario file. `respond` is called with the refusal, or with ""."""
        self._queue.append((self._scenario.source, self._from_file, respond))

    def poll(self, run_time: float | None) -> None:
        """Advance the queue of requests. `run_time` [s] is None until the fleet has started."""
        for subscription, change in self._subscriptions if not self._queue else ():
            for message in subscription.take():
                self._queue.append((subscription.topic, functools.partial(change, message), None))
        if self._validation is None and self._queue:
            self._validation = in_background(functools.partial(self._validate, self._queue[0][1]))
        elif self._validation is not None and self._validation.done():
            self._finish_request(self._validation, run_time)
            self._validation = None
        self._topics.update_density_grid(run_time or 0.0)

    def _finish_request(
        self, validation: Future[tuple[Mission, Site, list[str]]], run_time: float | None
    ) -> None:
        source, _, respond = self._queue.popleft()
        try:
            mission, site, warnings = validation.result()
        except ScenarioError as error:
            refusal = f"refused: {error.at(source)}"
            self._node.log.error(f"{refusal}. The mission is unchanged.")
        else:
            refusal = ""
            self._adopt(updates.given_at(mission, run_time or 0.0), site, warnings)
            self._node.log.info(f"a new mission from {source} is in force")
        self._results.publish(String(data=refusal or f"accepted: {source}"))
        if respond:
            respond(refusal)

    def _adopt(self, mission: Mission, site: Site, warnings: list[str]) -> None:
        self._mission = mission
        self._topics.publish(mission, site.coverage.domain)
        for warning in warnings:
            self._node.log.warning(warning)

    def _validate(self, change: Change) -> tuple[Mission, Site, list[str]]:
        """Apply a change to the current mission; return it with its site and any warnings."""
        old = self._mission
        old_domain, mission = domain_of(old.domain), change(old)
        if len(mission_to_json(updates.given_at(mission, _LONG_RUN_TIME))) > MAX_FILE_BYTES:
            raise ScenarioError("", f"is over {MAX_FILE_BYTES // 10**6} MB", "make it smaller")
        site = Site(self._scenario, mission)
        if mission.domain == old.domain:
            return mission, site, []
        site.require_way_from(old_domain)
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
        frame, expected = message.header.frame_id.lstrip("/"), self._scenario.frame
        if frame not in ("", expected):
            hint = f"send it in '{expected}' (rviz: Fixed Frame)"
            raise ScenarioError("header.frame_id", f"is '{frame[:_MAX_QUOTED]}'", hint)
