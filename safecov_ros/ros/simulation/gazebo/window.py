"""The layout of Gazebo's window: a camera on the arena, and the controls of the world."""

from __future__ import annotations

import math
import xml.etree.ElementTree as ET

from .elements import add

_PITCH = math.radians(55)  # of the camera below the horizon; chosen to show both floor and robots
# Half the camera's narrower field of view. Gazebo's is 90 degrees wide, so this allows for a view
# that is twice as wide as it is high.
_HALF_VIEW = math.atan(0.5)

_UNSEEN = {"state": "floating", "showTitleBar": False, "width": 5.0, "height": 5.0}
_TYPES = {str: "string", bool: "bool", float: "double"}


def camera_pose(bounds: tuple[float, float, float, float]) -> tuple[float, ...]:
    """Return the pose, south of a domain and facing north, from which all of it is in view."""
    x0, y0, x1, y1 = bounds
    distance = math.hypot(x1 - x0, y1 - y0) / 2 / math.sin(_HALF_VIEW)
    y = (y0 + y1) / 2 - distance * math.cos(_PITCH)
    return (x0 + x1) / 2, y, distance * math.sin(_PITCH), 0, _PITCH, math.pi / 2


def add_window(
    world: ET.Element, bounds: tuple[float, float, float, float], ignition: bool
) -> None:
    """Add the `gui` element. It replaces Gazebo's default layout, so it lists every plugin."""
    gui = add(world, "gui", {}, fullscreen="0")

    def plugin(name: str, settings: dict[str, object], **properties: object) -> ET.Element:
        element = add(gui, "plugin", settings, filename=name, name=name)
        card = add(element, "ignition-gui" if ignition else "gz-gui", {})
        for key, value in properties.items():
            text = str(value).lower() if isinstance(value, bool) else value
            add(card, "property", text, key=key, type=_TYPES[type(value)])
        return card

    def anchor(card: ET.Element, *sides: str) -> None:
        anchors = add(card, "anchors", {}, target="MinimalScene")
        for side in sides:
            add(anchors, "line", {}, own=side, target=side)

    scene: dict[str, object] = {
        "engine": "ogre2",
        "scene": "scene",
        "ambient_light": (0.6, 0.6, 0.6),
        "background_color": (0.8, 0.8, 0.8),
        "camera_pose": camera_pose(bounds),
    }
    add(plugin("MinimalScene", scene, state="docked", showTitleBar=False), "title", "MinimalScene")
    for name in ("GzSceneManager", "InteractiveViewControl", "CameraTracking", "SelectEntities"):
        plugin(name, {}, **_UNSEEN)
    corner = {**_UNSEEN, "resizable": False, "z": 1.0}
    buttons: dict[str, object] = {"play_pause": "true", "step": "true", "use_event": "true"}
    card = plugin("WorldControl", buttons, **{**corner, "width": 121.0, "height": 72.0})
    anchor(card, "left", "bottom")
    clocks: dict[str, object] = dict.fromkeys(("sim_time", "real_time_factor"), "true")
    card = plugin("WorldStats", clocks, **{**corner, "width": 290.0, "height": 110.0})
    anchor(card, "right", "bottom")
    plugin("EntityTree", {}, state="docked_collapsed")
