"""The watchdog's part of a scenario agrees with the whole, in its values and in its errors."""

import pytest

from safecov_ros.scenario import (
    Scenario,
    ScenarioError,
    config_folder,
    load_scenario,
    with_overrides,
)
from safecov_ros.scenario.fields import keys_of
from safecov_ros.scenario.fleet_settings import FleetSettings
from safecov_ros.scenario.overrides import live_overrides
from safecov_ros.scenario.partial import PartialScenario, load_partial, partial_with_overrides

OWN = (
    "fleet.models={rover: {like: turtlebot3_burger, dead_band: 0.02}}",
    "fleet.robots.0.model=rover",
    "fleet.robots.0.cmd_vel_topic=base/drive",
    "control.rate=7",
    "simulation.seed=4",
)


def test_it_knows_every_key_of_a_scenario():
    assert keys_of(PartialScenario).keys() == keys_of(Scenario).keys()


@pytest.mark.parametrize(
    ("name", "overrides"),
    [*((file.stem, ()) for file in sorted(config_folder().glob("*.yaml"))), ("office", OWN)],
)
def test_it_has_the_agent_s_settings(name, overrides):
    whole, part = load_scenario(name, overrides, files=False), load_partial(name, overrides)
    whole = with_overrides(whole, live_overrides(whole))
    part = partial_with_overrides(part, live_overrides(part))
    for attribute in (*keys_of(FleetSettings), "source", "models", "command_timeout"):
        assert getattr(part, attribute) == getattr(whole, attribute)


@pytest.mark.parametrize(
    "mistake",
    [
        "simulaton: {}",
        "version: 2",
        "safety: {command_timeout: 0.01}",
        "safety: {comand_timeout: 1}",
        "safety: {radius: 0.01}",
        "control: [",
    ],
)
def test_it_refuses_a_mistake_in_the_agent_s_words(tmp_path, mistake):
    file = tmp_path / "lab.yaml"
    start = "domain: {polygon: [0, 0, 3, 3]}\ndensity: [uniform: 1]\nfleet: {robots: [name: a]}"
    file.write_text(f"{start}\n{mistake}\n")
    messages = set()
    for load in (load_scenario, load_partial):
        with pytest.raises(ScenarioError) as refused:
            load(str(file))
        messages.add(str(refused.value))
    (message,) = messages
    assert message.startswith(f"{file}:")
