"""The text of a first scenario file, with a comment on each key."""

from __future__ import annotations

import json
import math
import os
import re
from pathlib import Path
from typing import Any

from ..coverage import domain_of
from ..scenario import Scenario, ScenarioError, scenario_from_data
from ..scenario.maps import read_map
from .placement import Placement, place, start_gaps

# All of these are chosen, to give a run in which the robots visibly spread out and settle.
_MIN_SIDE = 4  # [m] of the square that stands in for a map
_SIDE_PER_SPACING = 2.0  # each robot gets a square of this many start gaps a side
_SIGMA_SHARE = 0.1  # the peak's standard deviation, over the square root of the floor's area
_MEAN_SPEED = 0.1  # [m/s]; the run is long enough to cross the floor at this speed
_MINUTE, _MAX_MINUTES = 60, 5
_MAX_LEVELS_UP = 2  # a map that is more folders up than this gets an absolute path

_TEMPLATE = """\
# A safecov scenario. Units are m, s and rad; positions are in the map's frame, as the axes of the
# picture beside this file show them. After an edit:
#   safecov draw FILE     draws the floor, the density and the starts again
#   safecov check FILE    validates it, and prints the margins
#   safecov sim FILE      runs it without ROS, and writes a report
version: 1
domain:
  {domain}
  holes: []  # places to keep out of: boxes [x0, y0, x1, y1], or lists of corners
density:  # how much each place matters; the terms add up
  - uniform: {uniform:.2g}  # 1/m²; about as much in all as the peak, so that the whole floor counts
  - gaussian:  # a peak, on the most open part of the floor
      mean: [{placement.peak[0]}, {placement.peak[1]}]
      sigma: [{sigma:.2g}, {sigma:.2g}]
      weight: 1.0  # its integral
fleet:
  model: {model}
  # Keep starts {gaps.to_robot:.2f} m apart, and {gaps.to_wall:.2f} m from the walls.
  robots:  # start: [x, y, yaw]
{robots}
control:
  law: certified  # nominal has no barrier, for comparison
  rate: {control.rate:g}  # Hz
safety:  # what the guarantee may assume; `safecov calibrate` measures a real robot
  radius: {safety.radius:g}  # centres stay 2 x radius apart
  min_effectiveness: {safety.min_effectiveness:g}  # the least share of a command delivered
  max_disturbance: {safety.max_disturbance:g}  # m/s of unknown drift
  max_latency: {safety.max_latency:g}  # the age of a pose when it is used
  position_noise: {safety.position_noise:g}  # the error of a position
  heading_noise: {safety.heading_noise:g}  # the error of a yaw
  sensing_range: {sensing_range}  # robots farther off are not seen; this spans the whole floor
simulation:
  duration: {duration}
  seed: 0
  # disturbance: {{kind: gusts}}  # as strong as safety.max_disturbance
  # faults: [{{robot: robot_0, at: 5.0, effectiveness: 0.5}}]
"""


def scenario_text(file: Path, map_file: Path | None, robots: int, model: str) -> str:
    """Return a scenario that is to be stored as `file`: on a map, or else on an empty square.

    Raises ScenarioError if the map cannot be read or has no room for the robots.
    """
    scenario = _one_robot({"polygon": [0, 0, _MIN_SIDE, _MIN_SIDE]}, model)
    gaps = start_gaps(scenario)
    if map_file is None:
        side = max(_MIN_SIDE, math.ceil(_SIDE_PER_SPACING * gaps.to_robot * math.sqrt(robots)))
        corners = [[0, 0], [side, 0], [side, side], [0, side]]
        scenario = _one_robot({"polygon": corners}, model)
        domain = f"polygon: {corners}  # or map: with a ROS occupancy map's YAML file"
    else:
        scenario = _one_robot({"map": read_map(map_file)}, model)
        domain = f"map: {_map_path(file, map_file)}  # a ROS occupancy map, as seen from this file"
    try:
        placement = _placement(scenario, robots)
    except ScenarioError as error:
        raise error.at(str(map_file or file)) from None
    x0, y0, x1, y1 = domain_of(scenario.domain).bounds
    diagonal = math.hypot(x1 - x0, y1 - y0)
    peak_x, peak_y = placement.peak
    return _TEMPLATE.format(
        domain=domain,
        uniform=1 / placement.area,
        placement=placement,
        sigma=_SIGMA_SHARE * math.sqrt(placement.area),
        model=model,
        gaps=gaps,
        robots="\n".join(
            f"    - {{name: robot_{index}, "
            f"start: [{x:.2f}, {y:.2f}, {math.atan2(peak_y - y, peak_x - x):.2f}]}}"
            for index, (x, y) in enumerate(placement.starts)
        ),
        control=scenario.control,
        safety=scenario.safety,
        sensing_range=math.ceil(max(diagonal, scenario.safety.sensing_range)),
        duration=_MINUTE * min(math.ceil(diagonal / _MEAN_SPEED / _MINUTE), _MAX_MINUTES),
    )


def _one_robot(domain: dict[str, Any], model: str) -> Scenario:
    fleet = {"model": model, "robots": [{"name": "robot_0"}]}
    return scenario_from_data({"domain": domain, "density": [{"uniform": 1}], "fleet": fleet})


def _placement(scenario: Scenario, robots: int) -> Placement:
    placement, gaps = place(scenario, robots), start_gaps(scenario)
    if placement is None:
        problem = f"has no free place that is {gaps.to_wall:.2f} m from every wall"
        raise ScenarioError("--map", problem, "check its resolution, negate and free_thresh")
    if (room := len(placement.starts)) < robots:
        problem = (
            f"{robots} robots do not fit {gaps.to_robot:.2f} m apart on the largest connected "
            f"floor, of {placement.area:.1f} m²"
        )
        raise ScenarioError("--robots", problem, f"give {room} or fewer")
    return placement


def _map_path(file: Path, map_file: Path) -> str:
    """Return, as YAML, a path that leads to the map from the folder of `file`.

    It is relative if the two are near each other, so that they can be moved together. Only folders
    are resolved: a link to a map's YAML file has its picture beside the link.
    """
    target = map_file.parent.resolve() / map_file.name
    relative = os.path.relpath(target, file.parent.resolve())
    shared = Path(os.path.commonpath([target, file.parent.resolve()]))
    near = Path(relative).parts.count("..") <= _MAX_LEVELS_UP and shared != shared.parent
    path = relative if near else str(target)
    if re.fullmatch(r"[\w./][\w./-]*\.ya?ml", path):
        return path
    return json.dumps(f"./{path}" if path.startswith("~") else path, ensure_ascii=False)
