"""`fleet.models`: what an entry becomes, what is refused, and that every consumer follows it."""

import dataclasses
import pickle

import numpy as np
import pytest
import yaml
from jsonschema import Draft7Validator

from safecov_ros import ScenarioError
from safecov_ros.cli import main
from safecov_ros.ros.common.terms import difference, terms_of
from safecov_ros.scenario import MODELS, dump_scenario, scenario_from_data
from safecov_ros.scenario.schema import scenario_schema
from safecov_ros.sim.offline import Simulation
from safecov_ros.sim.plant import Plant
from safecov_ros.sim.trials import draw_trial, run_trial

from fleets import scenario

BURGER = "turtlebot3_burger"
ROVER = {"footprint": 0.2, "max_speed": 0.5, "max_turn_rate": 2.0}
ROVER |= {"wheel_separation": 0.3, "max_acceleration": 1.0}
PAIR = (1, 1, 0), (3, 3, 0)


def fleet(entry, others=None, **overrides):
    models = {"own": entry, **(others or {})}
    return scenario(*PAIR, fleet__models=models, fleet__model="own", **overrides)


def test_a_full_entry_gets_the_limits_that_it_leaves_out():
    model = fleet(ROVER).model_of("r0")
    assert {key: getattr(model, key) for key in ROVER} == ROVER
    assert (model.name, model.like, model.reverses, model.resolution) == ("own", "", True, 0)
    assert (model.max_wheel_speed, model.wheel_radius) == (0.5, 0.05)


def test_like_passes_on_every_other_key_along_a_chain_in_any_order():
    made = fleet({"like": "worn", "reverses": False}, {"worn": {"like": BURGER, "dead_band": 0.02}})
    changes = {"name": "own", "like": BURGER, "reverses": False, "dead_band": 0.02}
    assert made.model_of("r0") == dataclasses.replace(MODELS[BURGER], **changes)


def test_inherited_limits_yield_to_given_ones():
    assert fleet({"like": BURGER, "max_speed": 0.5}).model_of("r0").max_wheel_speed == 0.5
    slow = fleet({"like": BURGER, "max_wheel_speed": 0.16}).model_of("r0")
    assert (slow.max_speed, slow.max_turn_rate) == (0.16, 2.0)


def test_the_worse_of_the_model_s_and_the_fleet_s_motors_holds():
    entry = ROVER | {"dead_band": 0.02, "motor_lag": 0.01}
    model = fleet(entry, safety__dead_band=0.01, safety__motor_lag=0.05).model_of("r0")
    assert (model.dead_band, model.lag) == (0.02, 0.05)


@pytest.mark.parametrize(
    ("entry", "key", "words"),
    [
        ({"footprint": 0.2}, "max_speed", "is missing"),
        (ROVER | {"max_speed": -1}, "max_speed", "not allowed"),
        (ROVER | {"max_acceleration": float("inf")}, "max_acceleration", "not allowed"),
        (ROVER | {"wheel_separation": 0}, "wheel_separation", "not allowed"),
        (ROVER | {"max_sped": 1}, "max_sped", "did you mean 'max_speed'"),
        (ROVER | {"footprint": 0}, "footprint", "outside the body"),
        (ROVER | {"wheel_separation": 0.5}, "wheel_separation", "outside the body"),
        (ROVER | {"wheel_radius": 0.3}, "wheel_radius", "outside the body"),
        (ROVER | {"max_wheel_speed": 0.4}, "max_wheel_speed", "give 0.5 or more"),
        (ROVER | {"max_wheel_speed": 0.5, "max_turn_rate": 9}, "max_wheel_speed", "max_turn_rate"),
        (ROVER | {"dead_band": 0.5}, "dead_band", "no command that moves"),
        (ROVER | {"resolution": 0.6}, "resolution", "no command that moves"),
        ({"like": BURGER, "footprint": 0.05}, "footprint", "outside the body"),
        ({"like": "turtlebot3_burgr"}, "like", f"did you mean '{BURGER}'"),
        ({"like": "own"}, "like", "own -> own"),
        ({"like": "single_integrator", "max_acceleration": 1}, "max_acceleration", "no wheels"),
    ],
)
def test_an_impossible_entry_is_refused_with_its_key(entry, key, words):
    with pytest.raises(ScenarioError, match=words) as refusal:
        fleet(entry)
    assert refusal.value.key == f"fleet.models.own.{key}"


@pytest.mark.parametrize(
    ("others", "overrides", "key", "words"),
    [
        ({"a": {"like": "b"}, "b": {"like": "a"}}, {}, "fleet.models.b.like", "a -> b -> a"),
        ({BURGER: ROVER}, {}, f"fleet.models.{BURGER}", "shipped model"),
        ({"my rover": ROVER}, {}, "fleet.models.my rover", "a letter"),
        ({"a": None}, {}, "fleet.models.a", "keys and values"),
        ({}, {"fleet__robots__1__model": "owm"}, "fleet.robots[1].model", "did you mean 'own'"),
        ({}, {"fleet__robots__1__model": "husky"}, "fleet.robots[1].model", "under fleet.models"),
        ({}, {"safety__radius": 0.15}, "safety.radius", "give 0.2 or more"),
    ],
)
def test_names_that_clash_or_lead_nowhere_are_refused(others, overrides, key, words):
    with pytest.raises(ScenarioError, match=words) as refusal:
        fleet(ROVER, others, **overrides)
    assert refusal.value.key == key


def test_a_scenario_with_models_is_stored_sent_and_described_whole():
    made = fleet(
        ROVER, {"worn": {"like": BURGER, "reverses": "no"}}, fleet__robots__1__model="worn"
    )
    stored = yaml.safe_load(dump_scenario(made))
    for copy in (scenario_from_data(stored), pickle.loads(pickle.dumps(made))):
        assert copy == made and hash(copy.fleet) == hash(made.fleet) and copy.models == made.models
    validator = Draft7Validator(scenario_schema())
    validator.validate(stored)
    stored["fleet"]["models"]["own"]["max_speed"] = 0
    assert not validator.is_valid(stored)


def test_hosts_that_differ_in_a_model_are_told_the_key():
    theirs = terms_of(fleet(ROVER))
    ours = terms_of(fleet(ROVER | {"max_acceleration": 2}))
    assert difference(ours, theirs.digest, theirs).subject == "fleet.models.own.max_acceleration"


def test_a_copy_of_a_shipped_model_drives_exactly_as_that_does():
    def last_poses(made):
        simulation = Simulation(made)
        list(simulation)
        return simulation.world.plant.poses

    copy = last_poses(fleet({"like": BURGER}, simulation__duration=4))
    assert (copy == last_poses(scenario(*PAIR, simulation__duration=4))).all()


def test_the_built_in_world_gives_each_model_its_own_limits_and_motors():
    models = {"rover": ROVER, "worn": ROVER | {"dead_band": 0.1, "motor_lag": 0.5}}
    models["omni"] = {"like": "single_integrator", "max_speed": 0.3}
    named = {f"fleet__robots__{i}__model": name for i, name in enumerate(models)}
    plant = Plant(scenario(*PAIR, (2, 2, 0), fleet__models=models, **named))
    for command, speeds in (
        (0.05, [0.05, 0, 0.05]),
        (9, [0.5, 0.5 * (1 - (np.e - 1) / np.e**2), 0.3]),
    ):
        for index in range(3):
            plant.command(index, command, 0, 0)
        for _ in range(100):
            plant.advance(0.01, np.zeros((3, 2)))
        assert plant.velocities[:, 0] == pytest.approx(speeds, abs=0.005)


def test_check_and_a_campaign_s_trial_take_own_models(tmp_path, capsys):
    made = fleet(ROVER, fleet__robots__1__model=BURGER, simulation__duration=6)
    (file := tmp_path / "own.yaml").write_text(dump_scenario(made))
    assert main(["check", str(file)]) == 0 and "1 x own" in capsys.readouterr().out
    outcome = run_trial(draw_trial(made, seed=1, robots=3))
    assert outcome.safe and outcome.final_cost < outcome.initial_cost
