"""A learned density for rviz and rqt_plot: the belief, the truth beside it, and the error."""

from __future__ import annotations

from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Float64

from ...coverage import Density
from ...report.record.recorder import Recorder
from ..bringup.viewers import beside
from ..common import names
from ..common.density_grid import density_grid
from ..common.node import LATCHED, QUEUE_DEPTH, Node

_CELLS = 80  # along the domain's longer side; chosen, since a belief has no finer detail


class BeliefTopics:
    """Publishes what the monitor has learnt from all readings. Other missions get nothing."""

    def __init__(self, node: Node, frame: str, recorder: Recorder) -> None:
        self._frame, self._recorder, create = frame, recorder, node.ros.create_publisher
        self._belief = create(OccupancyGrid, names.BELIEF, LATCHED)
        self._truth = create(OccupancyGrid, names.TRUE_DENSITY, LATCHED)
        self._error = create(Float64, names.BELIEF_ERROR, QUEUE_DEPTH)
        self._shown: Density | None = None

    def publish(self) -> None:
        """Publish the belief if it is new; and in simulation the truth, moved to the right."""
        learning, domain = self._recorder.learning, self._recorder.coverage.domain
        if learning.belief is None or learning.belief is self._shown:
            return
        self._shown = learning.belief
        self._belief.publish(density_grid(domain, learning.belief, self._frame, _CELLS))
        if learning.truth is not None:
            grid = density_grid(domain, learning.truth, self._frame, _CELLS)
            grid.info.origin.position.x += beside(domain)
            self._truth.publish(grid)
        if learning.error is not None:
            self._error.publish(Float64(data=float(learning.error)))
