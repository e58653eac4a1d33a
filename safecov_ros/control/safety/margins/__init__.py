"""Every margin of the safety filter, from the declared bounds. docs/safety.md derives them.

bounds.py      the barrier's gain, and the errors of a pose
near_speed.py  the fleet's delay, and the speed that each robot keeps to near others
robot.py       Margins, of one robot
fleet.py       FleetMargins, which derives those
"""

from .bounds import LATE, VISIBLE_TRAVEL, barrier_gain, hidden_travel, position_error, time_scale
from .fleet import FleetMargins
from .near_speed import BY_RANGE, ENDLESS_RANGE, SLOW_WHEELS, largest, with_range
from .robot import Margins

__all__ = [
    "BY_RANGE",
    "ENDLESS_RANGE",
    "LATE",
    "SLOW_WHEELS",
    "VISIBLE_TRAVEL",
    "FleetMargins",
    "Margins",
    "barrier_gain",
    "hidden_travel",
    "largest",
    "position_error",
    "time_scale",
    "with_range",
]
