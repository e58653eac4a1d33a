"""A scenario as one SDF world, robots included. It refers to no file and downloads nothing.

Lengths are in m, and a pose is (x, y, z, roll, pitch, yaw). Footprints, wheels and limits are the
robot model's. The other proportions are chosen to give a plausible body that does not tip.
"""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET

from ....coverage import Domain, domain_of
from ....coverage.polygon import edges
from ....scenario import RobotModel, Scenario

PHYSICS_STEP = 0.004  # [s]; chosen to give about a dozen steps in a 20 Hz control period
_WALL_HEIGHT, _WALL_THICKNESS = 0.3, 0.02  # [m]; chosen; a wall stands just outside the domain
_FLOOR_BORDER = 2  # [m] of floor drawn around the domain; chosen for the view
_CASTER_RADIUS = 0.008  # [m]; chosen to fit under every model's hull
_CASTER_LIFT = 0.0003  # [m]; a chosen gap under the front caster keeps the load on the wheels
_FRICTION = 2.0  # Coulomb coefficient; chosen high, so that the wheels do not slip
_BODIES = {  # height [m] and mass [kg], from the makers' data sheets
    "turtlebot3_burger": (0.192, 1.0),
    "turtlebot3_waffle_pi": (0.141, 1.8),
    "turtlebot4": (0.351, 3.9),
}
_BLUE, _DARK, _GREY = "0 0.45 0.7 1", "0.1 0.1 0.1 1", "0.8 0.8 0.8 1"

Shape = tuple[str, dict[str, object]]  # an SDF geometry's tag and its children


def command_topic(robot: str) -> str:
    """Return the Gazebo topic that a robot obeys."""
    return f"/model/{robot}/cmd_vel"


def state_topic(robot: str) -> str:
    """Return the Gazebo topic of a robot's true pose; DiffDrive's own odometry starts at zero."""
    return f"/model/{robot}/state"


def world_sdf(scenario: Scenario, ignition: bool = False) -> str:
    """Return the world. `ignition` takes the plugin names that every Fortress release knows."""
    root = ET.Element("sdf", version="1.8")
    world = ET.SubElement(root, "world", name="safecov")
    _add(
        world,
        "physics",
        {"max_step_size": PHYSICS_STEP, "real_time_factor": 1},
        name="fast",
        type="dart",
    )
    for system in ("physics", "user-commands", "scene-broadcaster"):
        _plugin(world, system, {}, ignition)
    sun = {"direction": (-0.3, 0.2, -1), "diffuse": (0.9, 0.9, 0.9, 1)}
    _add(world, "light", sun, name="safecov-sun", type="directional")
    _arena(world, domain_of(scenario.domain))
    for name, robot in scenario.robots.items():
        x, y, yaw = robot.start or (0.0, 0.0, 0.0)
        model = _add(world, "model", {"pose": (x, y, 0, 0, 0, yaw)}, name=name)
        base = scenario.model_of(name)
        (_differential_drive if base.differential else _single_integrator)(
            model, name, base, ignition
        )
        odometry = {
            "odom_topic": state_topic(name),
            "odom_frame": scenario.frame,
            "robot_base_frame": f"{name}/base_footprint",
            "odom_publish_frequency": min(2 * scenario.control.rate, 1 / PHYSICS_STEP),
        }
        _plugin(model, "odometry-publisher", odometry, ignition)
    ET.indent(root)
    return '<?xml version="1.0"?>\n' + ET.tostring(root, encoding="unicode") + "\n"


def _arena(world: ET.Element, domain: Domain) -> None:
    """Add the floor and walls, under names that no robot can have."""
    x0, y0, x1, y1 = domain.bounds
    floor = _add(
        _add(world, "model", {"static": "true"}, name="safecov-floor"), "link", {}, name="floor"
    )
    plane: Shape = (
        "plane",
        {"normal": (0, 0, 1), "size": (x1 - x0 + 2 * _FLOOR_BORDER, y1 - y0 + 2 * _FLOOR_BORDER)},
    )
    _solid(floor, "floor", plane, ((x0 + x1) / 2, (y0 + y1) / 2, 0, 0, 0, 0), "1 1 1 1")
    walls = _add(
        _add(world, "model", {"static": "true"}, name="safecov-walls"), "link", {}, name="walls"
    )
    for index, ((ax, ay), (bx, by)) in enumerate(edges(domain.region)):
        length, yaw = math.hypot(bx - ax, by - ay), math.atan2(by - ay, bx - ax)
        x = (ax + bx + _WALL_THICKNESS * math.sin(yaw)) / 2
        y = (ay + by - _WALL_THICKNESS * math.cos(yaw)) / 2
        box: Shape = "box", {"size": (length, _WALL_THICKNESS, _WALL_HEIGHT)}
        _solid(walls, f"wall{index}", box, (x, y, _WALL_HEIGHT / 2, 0, 0, yaw), _GREY)


def _differential_drive(model: ET.Element, name: str, base: RobotModel, ignition: bool) -> None:
    """Add a cylinder of the robot's footprint on two wheels and two frictionless casters."""
    (height, mass), radius, wheel_radius = _BODIES[base.name], base.footprint, base.wheel_radius
    body = _add(model, "link", {}, name="base")
    _inertial(body, 0.9 * mass, 0.6 * radius, (-0.05 * radius, 0, wheel_radius, 0, 0, 0))
    hull: Shape = "cylinder", {"radius": radius, "length": height - wheel_radius}
    _solid(body, "hull", hull, (0, 0, (height + wheel_radius) / 2, 0, 0, 0), _BLUE)
    nose: Shape = "box", {"size": (radius, 0.02, 0.004)}
    _visual(body, "nose", nose, (radius / 2, 0, height, 0, 0, 0), _GREY)
    for label, x, lift in (("back", -0.7 * radius, 0.0), ("front", 0.7 * radius, _CASTER_LIFT)):
        pose = (x, 0, _CASTER_RADIUS + lift, 0, 0, 0)
        _collision(body, label, ("sphere", {"radius": _CASTER_RADIUS}), pose, friction=0.0)
    for side, y in (("left", base.wheel_separation / 2), ("right", -base.wheel_separation / 2)):
        link = _add(model, "link", {"pose": (0, y, wheel_radius, 0, 0, 0)}, name=side)
        _inertial(link, 0.05 * mass, wheel_radius, (0,) * 6)
        # A sphere touches at one point, so the track is exactly the wheel separation.
        _collision(link, side, ("sphere", {"radius": wheel_radius}), (0,) * 6, friction=_FRICTION)
        tyre: Shape = "cylinder", {"radius": wheel_radius, "length": 0.018}
        _visual(link, side, tyre, (0, 0, 0, math.pi / 2, 0, 0), _DARK)
        hinge = {"parent": "base", "child": side, "axis": {"xyz": (0, 1, 0)}}
        _add(model, "joint", hinge, name=f"{side}_joint", type="revolute")
    drive: dict[str, object] = {
        "topic": command_topic(name),
        "left_joint": "left_joint",
        "right_joint": "right_joint",
        "wheel_separation": base.wheel_separation,
        "wheel_radius": wheel_radius,
        "odom_publish_frequency": 1,
    }
    for limit, value in (
        ("linear_velocity", base.max_speed),
        ("angular_velocity", base.max_turn_rate),
        ("linear_acceleration", base.max_acceleration),
        ("angular_acceleration", 2 * base.max_acceleration / base.wheel_separation),
    ):
        drive[f"max_{limit}"], drive[f"min_{limit}"] = value, -value
    if not base.reverses:
        drive["min_linear_velocity"] = 0
    _plugin(model, "diff-drive", drive, ignition)


def _single_integrator(model: ET.Element, name: str, base: RobotModel, ignition: bool) -> None:
    """Add a single integrator: a weightless puck that follows its velocity command exactly."""
    body = _add(model, "link", {"gravity": "false"}, name="base")
    _inertial(body, 1.0, 0.05, (0,) * 6)
    _visual(
        body, "puck", ("cylinder", {"radius": 0.05, "length": 0.04}), (0, 0, 0.03, 0, 0, 0), _BLUE
    )
    _plugin(model, "velocity-control", {"topic": command_topic(name)}, ignition)


def _add(parent: ET.Element, tag: str, content: object, **attributes: str) -> ET.Element:
    """Add an element: a dict gives its children, a tuple or a value its text."""
    element = ET.SubElement(parent, tag, attributes)
    if isinstance(content, dict):
        for child, value in content.items():
            _add(element, child, value)
    else:
        values = content if isinstance(content, tuple) else (content,)
        element.text = " ".join(v if isinstance(v, str) else f"{v:.9g}" for v in values)
    return element


def _plugin(parent: ET.Element, system: str, settings: object, ignition: bool) -> None:
    library, namespace = (
        ("ignition-gazebo", "ignition::gazebo") if ignition else ("gz-sim", "gz::sim")
    )
    name = f"{namespace}::systems::{system.title().replace('-', '')}"
    _add(parent, "plugin", settings, filename=f"{library}-{system}-system", name=name)


def _inertial(link: ET.Element, mass: float, radius: float, pose: tuple[float, ...]) -> None:
    moments = dict.fromkeys(("ixx", "iyy", "izz"), 0.4 * mass * radius**2)  # a solid sphere's
    _add(link, "inertial", {"pose": pose, "mass": mass, "inertia": moments})


def _collision(
    link: ET.Element, name: str, shape: Shape, pose: tuple[float, ...], friction: float = _FRICTION
) -> None:
    surface = {"friction": {"ode": {"mu": friction, "mu2": friction}}}
    _add(
        link, "collision", {"pose": pose, "geometry": dict([shape]), "surface": surface}, name=name
    )


def _visual(
    link: ET.Element, name: str, shape: Shape, pose: tuple[float, ...], colour: str
) -> None:
    content = {
        "pose": pose,
        "geometry": dict([shape]),
        "material": {"ambient": colour, "diffuse": colour},
    }
    _add(link, "visual", content, name=f"{name}_visual")


def _solid(link: ET.Element, name: str, shape: Shape, pose: tuple[float, ...], colour: str) -> None:
    _collision(link, name, shape, pose)
    _visual(link, name, shape, pose, colour)
