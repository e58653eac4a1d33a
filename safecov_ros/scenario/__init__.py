"""The scenario file: its keys, their checks, robot models and the error for bad input."""

from typing import TYPE_CHECKING

from ..lazy import lazy_names
from .errors import ScenarioError

if TYPE_CHECKING:
    from .bystanders import Bystander
    from .loader import dump_scenario, load_scenario, scenario_from_data, with_overrides
    from .mission import Mission, Point, mission_from_json, mission_to_json
    from .models import MODELS, RobotModel
    from .onboard import Lidar, Localization
    from .reading import config_folder, find_scenario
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

if not TYPE_CHECKING:  # imported on first use, so that the watchdog does not load Shapely
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            ".bystanders": ("Bystander",),
            ".loader": ("dump_scenario", "load_scenario", "scenario_from_data", "with_overrides"),
            ".mission": ("Mission", "Point", "mission_from_json", "mission_to_json"),
            ".models": ("MODELS", "RobotModel"),
            ".onboard": ("Lidar", "Localization"),
            ".reading": ("config_folder", "find_scenario"),
            ".scenario": ("Scenario",),
        },
    )
