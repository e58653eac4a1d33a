"""The `bystanders` section: people and vehicles that are tracked like robots, but not commanded."""

from __future__ import annotations

from dataclasses import dataclass

from .errors import ScenarioError
from .fields import Number, key
from .fleet import ROS_NAME, TOPIC, Fleet, body_name, pose

MAX_BYSTANDERS = 1024


@dataclass(frozen=True)
class Bystander:
    """One entry of `bystanders`."""

    name: str = key(ROS_NAME, "the ROS namespace of their state")
    radius: float = key(Number(1e-3, 100), "of the disc that holds them, in m", 0.3)
    max_speed: float = key(Number(0, 100), "the fastest that they may move, in m/s", 1.6)
    body: str | None = key(body_name, "their name in the mocap system; default: their own", None)
    marker_offset: tuple[float, float, float] | None = key(
        pose, "the mocap body's [x, y, yaw] seen from the disc's centre, x ahead; m and rad", None
    )
    state_topic: str | None = key(TOPIC, "the topic of their pose; default: NAME/state", None)
    forget_after: float = key(
        Number(1e-3), "for how long robots wait for them once lost in mid-floor, in s", 30.0
    )

    @property
    def topics(self) -> dict[str, str]:
        """Their topics by key, defaults filled in."""
        return {"state_topic": self.state_topic or f"{self.name}/state"}


def check_bystanders(bystanders: tuple[Bystander, ...], fleet: Fleet) -> None:
    """Refuse a name or a topic that a robot or another bystander has."""
    names = {"safecov", *(robot.name for robot in fleet.robots)}
    topics = {
        topic.lstrip("/"): f"the {name} of {robot.name}"
        for robot in fleet.robots
        for name, topic in robot.topics.items()
    }
    for index, person in enumerate(bystanders):
        entry, topic = f"bystanders[{index}]", person.topics["state_topic"]
        if person.name in names:
            raise ScenarioError(f"{entry}.name", f"'{person.name}' is taken", "choose another")
        names.add(person.name)
        use = f"the state_topic of {person.name}"
        if (first := topics.setdefault(topic.lstrip("/"), use)) != use:
            raise ScenarioError(f"{entry}.state_topic", f"'{topic}' is {first}", "give another")
