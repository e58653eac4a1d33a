"""Publishes the mission, latched: as JSON for the agents, and as a polygon and grid for rviz."""

from __future__ import annotations

from geometry_msgs.msg import Point32, PolygonStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String

from ...coverage import Density, Domain
from ...scenario import Mission, mission_to_json
from ..common import names
from ..common.density_grid import density_grid
from ..common.node import LATCHED, Node

# Chosen to look smooth in rviz at little cost to the coordinator's loop.
_GRID_UPDATE_PERIOD = 0.5  # [s] of run time, for a density that moves


class MissionTopics:
    """The publishers of safecov/mission, safecov/domain and safecov/density."""

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._mission_publisher = node.ros.create_publisher(String, names.MISSION, LATCHED)
        self._domain_publisher = node.ros.create_publisher(PolygonStamped, names.DOMAIN, LATCHED)
        self._grid_publisher = node.ros.create_publisher(OccupancyGrid, names.DENSITY, LATCHED)

    def publish(self, mission: Mission, domain: Domain) -> None:
        """Publish a mission and its outline. Its density follows in `update_density_grid`."""
        self._domain, self._density = domain, Density(mission.density)
        self._grid_time: float | None = None
        self._mission_publisher.publish(String(data=mission_to_json(mission)))
        outline = PolygonStamped()
        outline.header.frame_id = self._frame
        outline.polygon.points = [Point32(x=x, y=y) for x, y in domain.region[0]]
        self._domain_publisher.publish(outline)

    def update_density_grid(self, run_time: float) -> None:
        """Publish the density at `run_time` [s] if it is new, or if it moves and is due."""
        if self._grid_time is None or (
            self._density.moves and run_time - self._grid_time >= _GRID_UPDATE_PERIOD
        ):
            self._grid_time = run_time
            density = self._density.at(run_time)
            self._grid_publisher.publish(density_grid(self._domain, density, self._frame))
