"""The scenario file: its keys, their checks, robot models and the error for bad input."""

from .bystanders import Bystander
from .errors import ScenarioError
from .loader import (
    config_folder,
    dump_scenario,
    find_scenario,
    load_scenario,
    scenario_from_data,
    with_overrides,
)
from .mission import Mission, Point, mission_from_json, mission_to_json
from .models import MODELS, RobotModel
from .onboard import Lidar, Localization
from .scenario import Scenario

__all__ = [
    "MODELS",
    "Bystander",
    "Lidar",
    "Localization",
    "Mission",
    "Point",
    "RobotModel",
    "Scenario",
    "ScenarioError",
    "config_folder",
    "dump_scenario",
    "find_scenario",
    "load_scenario",
    "mission_from_json",
    "mission_to_json",
    "scenario_from_data",
    "with_overrides",
]
