"""`simulation.scanner` and `simulation.localization`: what a robot's own sensors really do."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .errors import ScenarioError
from .fields import Choice, ListOf, Number, Section, Vector, flag, key
from .fleet import ROS_NAME
from .mission import Point
from .surroundings import check_interval
from .tracks import TIME

NO_RETURNS = {"inf": math.inf, "zero": 0.0, "nan": math.nan}
POSE_ERRORS = ("jumps", "steady", "nearest")


@dataclass(frozen=True)
class SensorFault:
    """A fault of one robot's sensor, for a time."""

    robot: str = key(ROS_NAME, "the robot's name")
    at: float = key(TIME, "from when, in s", 0.0)
    until: float | None = key(TIME, "until when, in s; default: for good", None)

    def holds_at(self, time: float) -> bool:
        """Return whether it is in force at a run time [s]."""
        return self.at <= time + 1e-9 < (math.inf if self.until is None else self.until)

    def check(self, at: str) -> None:
        """Refuse an end before the beginning."""
        check_interval(self.at, self.until, at)


@dataclass(frozen=True)
class ScannerFault(SensorFault):
    """One entry of `simulation.scanner.faults`."""

    kind: str = key(
        Choice(("stale", "blinded")), "stale: no new scan; blinded: no beam returns", "stale"
    )


@dataclass(frozen=True)
class Scanner:
    """The `simulation.scanner` section. The defaults are those of a TurtleBot3's LDS-01."""

    beams: int = key(Number(2, 10_000, whole=True), "in one scan", 360)
    field_of_view: float = key(
        Number(0.01, 6.2832), "centred on the scanner's x axis, in rad", 6.2832
    )
    clockwise: bool = key(flag, "true: the angles fall from beam to beam", False)
    range_min: float = key(Number(0, 10), "nothing nearer returns a beam, in m", 0.12)
    range_max: float = key(Number(0.01, 1000), "nor anything farther, in m", 3.5)
    period: float | None = key(Number(1e-3, 10), "in s; default: lidar.period", None)
    noise: float | None = key(Number(0, 10), "in m; default: lidar.noise", None)
    no_return: str = key(Choice(tuple(NO_RETURNS)), "the range of a beam with no return", "inf")
    dropout: float = key(Number(0, 1), "the share of beams that are lost at random", 0.0)
    sees_walls: bool = key(flag, "false: the domain's edge is only a line on the floor", True)
    sees_robots: bool = key(flag, "false: the beams pass over other robots", True)
    faults: tuple[ScannerFault, ...] = key(
        ListOf(Section(ScannerFault), 10_000), "scanners that fail", ()
    )

    def check(self, at: str) -> None:
        """Refuse an empty span of ranges."""
        if self.range_max <= self.range_min:
            problem = f"{self.range_max:g} m is not above range_min"
            raise ScenarioError(f"{at}.range_max", problem, "raise it")


@dataclass(frozen=True)
class LocalizationFault(SensorFault):
    """One entry of `simulation.localization.faults`."""

    kind: str = key(
        Choice(("uncertain", "kidnapped", "mislocated")),
        "uncertain: its covariance grows; kidnapped: it is carried to `to`, and its pose follows "
        "only at `until`; mislocated: its pose jumps to `to`, and it stays",
        "uncertain",
    )
    to: Point | None = key(Vector(("x", "y")), "[x, y], in m", None)
    sigma: float | None = key(
        Number(0, 1000),
        "the standard deviation that it reports meanwhile, in m; default: 0.5, or the usual one "
        "if it is mislocated",
        None,
    )

    def check(self, at: str) -> None:
        """Require `to` of the kinds that move something, and of no other."""
        super().check(at)
        if self.to is None and self.kind != "uncertain":
            raise ScenarioError(f"{at}.to", "is missing", "add [x, y]")
        if self.to is not None and self.kind == "uncertain":
            hint = "remove it, or give kind: kidnapped or mislocated"
            raise ScenarioError(f"{at}.to", "does not go with kind: uncertain", hint)


@dataclass(frozen=True)
class PoseError:
    """The `simulation.localization` section: a lasting error of position, as AMCL has."""

    offset: float | None = key(Number(0, 10), "in m; default: safety.position_offset", None)
    kind: str = key(
        Choice(POSE_ERRORS),
        "jumps: drawn anew within the offset; steady: the whole offset, one way; nearest: the "
        "whole offset, away from the nearest robot",
        POSE_ERRORS[0],
    )
    period: float = key(Number(1e-3), "the mean time between two corrections, in s", 2.0)
    still: bool = key(
        flag, "true: with no odometry, the pose stands still until it would be too far off", False
    )
    faults: tuple[LocalizationFault, ...] = key(
        ListOf(Section(LocalizationFault), 10_000), "localisers that fail", ()
    )
