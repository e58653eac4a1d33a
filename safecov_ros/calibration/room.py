"""Whether a robot has the room to be calibrated."""

from __future__ import annotations

from ..coverage import domain_of
from ..scenario import Scenario
from .faults import SetupFault
from .record import Record, newest_place

REACH = 0.3  # [m]: the axle's middle stays this near to where it stood


def require_room(scenario: Scenario, name: str, record: Record) -> None:
    """Raise SetupFault unless the robot may go anywhere within REACH and keep its distances."""
    here = newest_place(record.poses).position
    clearance = domain_of(scenario.domain).clearance(here.real, here.imag)
    needed = REACH + scenario.wall_clearance_of(name)
    if clearance < needed:
        where = f"{clearance:.2f} m from a wall" if clearance >= 0 else "outside the domain"
        raise SetupFault(
            "no_room",
            f"{name} stands at ({here.real:.2f}, {here.imag:.2f}) m, {where}; "
            f"put it {needed:.2f} m or more inside the domain",
        )
    for other, poses in record.others.items():
        distance = abs(newest_place(poses).position - here)
        needed = REACH + scenario.radius_of(name) + scenario.radius_of(other)
        if distance < needed:
            raise SetupFault(
                "no_room",
                f"{other} stands {distance:.2f} m from {name}; put them {needed:.2f} m apart",
            )
