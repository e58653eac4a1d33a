"""The `fleet` section: which robots there are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .errors import ScenarioError, suggest
from .fields import Choice, ListOf, Number, Section, Text, Vector, flag, key
from .models import RobotModel
from .own_models import ModelName, ModelTable, OwnModels, resolve

MAX_ROBOTS = 4096

ROS_NAME = Text(
    r"(?!.*__)[A-Za-z][A-Za-z0-9_]{0,63}",
    "a name that ROS allows: a letter, then up to 63 letters, digits and single underscores",
)
BODY_NAME = Text(r"[^\x00-\x1f\ufffd]{1,128}", "the body's name or number")
TOPIC = Text(
    r"(?!.*__)(?=.{1,200}$)/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*",
    "a ROS topic, such as tb1/diff_drive_controller/cmd_vel",
)
TOPIC_KEYS = ("cmd_vel_topic", "state_topic")
_MODEL = ModelName()
_CMD_VEL_TYPE = Choice(("auto", "twist", "twist_stamped"))


def pose(value: Any, at: str) -> tuple[float, ...]:
    """[x, y, yaw], or [x, y] for a yaw of zero."""
    if isinstance(value, list) and len(value) == 2:
        value = [*value, 0.0]
    return Vector(("x", "y", "yaw"))(value, at)


def body_name(value: Any, at: str) -> str:
    """A mocap body's name. OptiTrack and Qualisys number their bodies, so a number is taken too."""
    return BODY_NAME(str(value) if type(value) is int else value, at)


@dataclass(frozen=True)
class RobotSpec:
    """One entry of `fleet.robots`."""

    name: str = key(ROS_NAME, "the robot's ROS namespace")
    start: tuple[float, float, float] | None = key(
        pose, "[x, y, yaw] in m and rad; needed in simulation only", None
    )
    model: str | None = key(_MODEL, "replaces fleet.model for this robot", None)
    cmd_vel_type: str | None = key(_CMD_VEL_TYPE, "replaces fleet.cmd_vel_type", None)
    body: str | None = key(body_name, "its name in the mocap system; default: its own", None)
    marker_offset: tuple[float, float, float] | None = key(
        pose, "the mocap body's [x, y, yaw] seen from the axle's middle, x ahead; m and rad", None
    )
    radius: float | None = key(Number(1e-3, 100), "replaces safety.radius, in m", None)
    weight: float | None = key(
        Number(),
        "enlarges its cell: a point goes to the robot with the least distance² - weight, in m²",
        None,
    )
    cmd_vel_topic: str | None = key(
        TOPIC, "the topic that its base obeys; default: NAME/cmd_vel", None
    )
    state_topic: str | None = key(TOPIC, "the topic of its pose; default: NAME/state", None)
    lidar: bool | None = key(flag, "false: it has no scanner, though `lidar` is given", None)
    lidar_mount: tuple[float, float, float] | None = key(pose, "replaces lidar.mount", None)

    @property
    def topics(self) -> dict[str, str]:
        """Its topics by key, defaults filled in."""
        return {
            "cmd_vel_topic": self.cmd_vel_topic or f"{self.name}/cmd_vel",
            "state_topic": self.state_topic or f"{self.name}/state",
        }


@dataclass(frozen=True)
class Fleet:
    """The `fleet` section."""

    robots: tuple[RobotSpec, ...] = key(
        ListOf(Section(RobotSpec), MAX_ROBOTS, least=1), "a list of {name: ..., start: ...}"
    )
    model: str = key(_MODEL, "the robots' base", "turtlebot3_burger")
    cmd_vel_type: str = key(_CMD_VEL_TYPE, "the message type that the base takes", "auto")
    max_speed: float | None = key(Number(1e-3, 1e6), "lowers the top speed, in m/s", None)
    models: OwnModels = key(ModelTable(), "bases of one's own, to name under model", OwnModels())

    @property
    def bases(self) -> dict[str, RobotModel]:
        """Every model that a robot may name, before `safety` declares anything of its motors."""
        return resolve(self.models, "fleet.models")

    def check(self, at: str) -> None:
        """Refuse an unknown model, and a name, a topic or a start that two robots share."""
        bases = self.bases
        named = {f"{at}.robots[{i}].model": robot.model for i, robot in enumerate(self.robots)}
        for place, model in {f"{at}.model": self.model, **named}.items():
            if model is not None and model not in bases:
                hint = suggest(model, bases)
                if not hint.endswith("?"):
                    hint += f", or define it under {at}.models"
                raise ScenarioError(place, f"'{model:.64}' is unknown", hint)
        names: set[str] = set()
        topics: dict[str, str] = {}
        starts: dict[tuple[float, ...], str] = {}
        for index, robot in enumerate(self.robots):
            entry = f"{at}.robots[{index}]"
            if robot.name in names or robot.name == "safecov":
                raise ScenarioError(f"{entry}.name", f"'{robot.name}' is taken", "choose another")
            names.add(robot.name)
            for name, topic in robot.topics.items():
                use = f"the {name} of {robot.name}"
                if (first := topics.setdefault(topic.lstrip("/"), use)) != use:
                    raise ScenarioError(f"{entry}.{name}", f"'{topic}' is {first}", "give another")
            if robot.start is None:
                continue
            other = starts.setdefault(robot.start[:2], robot.name)
            if other != robot.name:
                problem = f"{robot.name} and {other} start at the same place"
                raise ScenarioError(f"{entry}.start", problem, "set them 2 x safety.radius apart")
