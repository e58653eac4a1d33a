"""A scenario as one SDF world, robots included. It refers to no file and downloads nothing.

Lengths are in m, and a pose is (x, y, z, roll, pitch, yaw).
"""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET

from ....coverage import Density, domain_of
from ....scenario import RobotModel, Scenario
from ....scenario.field import true_mission
from ...common import names
from ..body import Part, Pose, height_and_mass, parts, scanner_part
from .arena import add_arena
from .elements import add, add_collision, add_solid, add_system, add_visual
from .scanner import add_scanner, add_things
from .window import add_window

PHYSICS_STEP = 0.004  # [s]; chosen to give about a dozen steps in a 20 Hz control period
_WALL_HEIGHT = 0.3  # [m]; chosen for the view
_ABOVE_BEAMS = 0.1  # [m] that walls and things reach above any scanner; chosen to allow for rocking
_CASTER_RADIUS = 0.008  # [m]; chosen to fit under every model's hull
_CASTER_LIFT = 0.0003  # [m]; a chosen gap under the front caster keeps the load on the wheels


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
    add(
        world,
        "physics",
        {"max_step_size": PHYSICS_STEP, "real_time_factor": 1},
        name="fast",
        type="dart",
    )
    for system in ("physics", "user-commands", "scene-broadcaster"):
        add_system(world, system, {}, ignition)
    lidars = {name: lidar for name in scenario.robots if (lidar := scenario.lidar_of(name))}
    if lidars:  # it needs a renderer, so no other world has it
        add_system(world, "sensors", {"render_engine": "ogre2"}, ignition)
    beams = (scanner_part(scenario.model_of(name), lidar)[1] for name, lidar in lidars.items())
    height = max(_WALL_HEIGHT, max(beams, default=0.0) + _ABOVE_BEAMS)
    sun = {"direction": (-0.3, 0.2, -1), "diffuse": (0.9, 0.9, 0.9, 1)}
    add(world, "light", sun, name="safecov-sun", type="directional")
    domain = domain_of(scenario.domain)
    add_window(world, domain.bounds, ignition)
    add_arena(world, domain, Density(true_mission(scenario, scenario).density).at(0.0), height)
    add_things(world, scenario, height)
    for index, (name, robot) in enumerate(scenario.robots.items()):
        x, y, yaw = robot.start or (0.0, 0.0, 0.0)
        model = add(world, "model", {"pose": (x, y, 0, 0, 0, yaw)}, name=name)
        base = scenario.model_of(name)
        (_differential_drive if base.differential else _single_integrator)(
            model, name, base, parts(base, index), ignition
        )
        if name in lidars:
            add_scanner(model.findall("link")[0], scenario, name, lidars[name])
        odometry = {
            "odom_topic": state_topic(name),
            "odom_frame": scenario.frame,
            "robot_base_frame": names.base_frame(name),
            "odom_publish_frequency": min(2 * scenario.control.rate, 1 / PHYSICS_STEP),
        }
        add_system(model, "odometry-publisher", odometry, ignition)
    ET.indent(root)
    return '<?xml version="1.0"?>\n' + ET.tostring(root, encoding="unicode") + "\n"


def _differential_drive(
    model: ET.Element, name: str, base: RobotModel, solids: dict[str, Part], ignition: bool
) -> None:
    """Add a cylinder of the robot's footprint on two wheels and two frictionless casters."""
    mass, radius, wheel_radius = height_and_mass(base)[1], base.footprint, base.wheel_radius
    body = add(model, "link", {}, name="base")
    # The mass is low and a little behind the axle, so that the body does not tip or rock.
    _inertial(body, 0.9 * mass, 0.6 * radius, (-0.05 * radius, 0, wheel_radius, 0, 0, 0))
    add_solid(body, "hull", solids["base_link"])
    add_visual(body, "nose", solids["nose_link"])
    for label, x, lift in (("back", -0.7 * radius, 0.0), ("front", 0.7 * radius, _CASTER_LIFT)):
        pose = (x, 0, _CASTER_RADIUS + lift, 0, 0, 0)
        add_collision(body, label, ("sphere", {"radius": _CASTER_RADIUS}), pose, friction=0.0)
    for side in ("left", "right"):
        tyre = solids[f"wheel_{side}_link"]
        link = add(model, "link", {"pose": (*tyre.pose[:3], 0, 0, 0)}, name=side)
        _inertial(link, 0.05 * mass, wheel_radius, (0,) * 6)
        # A sphere touches at one point, so the track is exactly the wheel separation.
        add_collision(link, side, ("sphere", {"radius": wheel_radius}), (0,) * 6)
        add_visual(link, side, tyre._replace(pose=(0, 0, 0, *tyre.pose[3:])))
        hinge = {"parent": "base", "child": side, "axis": {"xyz": (0, 1, 0)}}
        add(model, "joint", hinge, name=f"{side}_joint", type="revolute")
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
        if math.isfinite(value):
            drive[f"max_{limit}"], drive[f"min_{limit}"] = value, -value
    if not base.reverses:
        drive["min_linear_velocity"] = 0
    add_system(model, "diff-drive", drive, ignition)


def _single_integrator(
    model: ET.Element, name: str, base: RobotModel, solids: dict[str, Part], ignition: bool
) -> None:
    """Add a single integrator: a weightless puck that follows its velocity command exactly."""
    body = add(model, "link", {"gravity": "false"}, name="base")
    _inertial(body, 1.0, 0.05, (0,) * 6)
    for label, part in solids.items():
        add_visual(body, label, part)
    add_system(model, "velocity-control", {"topic": command_topic(name)}, ignition)


def _inertial(link: ET.Element, mass: float, radius: float, pose: Pose) -> None:
    moments = dict.fromkeys(("ixx", "iyy", "izz"), 0.4 * mass * radius**2)  # a solid sphere's
    add(link, "inertial", {"pose": pose, "mass": mass, "inertia": moments})
