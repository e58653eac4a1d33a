"""Compiled code raises TypeError where a value is not of the type that mypy inferred.

Neither a caller's values nor a wrong inference may cause that.
"""

import ast
import dataclasses

import numpy as np
import pytest

from safecov_ros import RobotState, load_scenario
from safecov_ros.compiled.finder import MODULES, PACKAGE
from safecov_ros.compiled.rewrite import for_speed
from safecov_ros.coverage import Coverage
from safecov_ros.sim.offline import Simulation

from fleets import OWN_MODELS, scenario

SOURCES = {
    name: (PACKAGE.parent / f"{name.replace('.', '/')}.py").read_text("utf-8") for name in MODULES
}
ROOMY = {"safety__radius": 0.35, "safety__sensing_range": 9}
FLEETS = {
    "plain": {"safety__max_disturbance": 0.02},
    "fast": {"fleet__models": OWN_MODELS, "fleet__model": "rover", **ROOMY},
    "holonomic": {"fleet__model": "single_integrator", "fleet__max_speed": 0.2},
    "localised": {"safety__position_offset": 0.02, "safety__dead_band": 0.02},
    "lidar": {"lidar": {"obstacle_speed": 0.05}},
}


def commands(made, number, truth):
    """Run a fleet whose agents get these kinds of number and truth value. One pose jumps."""

    def converted(now, state):
        jump = 1.0 * (3.0 < now < 3.5 and state.x > 2)
        values = state.stamp, state.x, state.y + jump, state.yaw, state.vx, state.vy
        late = {"received": number(now), "position_sigma": number(0.001)}
        return RobotState(*map(number, values), active=truth(state.active), **late)

    simulation = Simulation(made)
    for agent in simulation.agents:
        agent.step = lambda now, states, step=agent.step, **rest: step(
            number(now), {name: converted(now, state) for name, state in states.items()}, **rest
        )
    return [dataclasses.astuple(command) for period in simulation for command in period]


@pytest.mark.parametrize("fleet", FLEETS)
def test_numpy_s_numbers_and_any_truth_value_are_taken(fleet):
    made = scenario((1, 2, 0), (3, 2, 3), simulation__duration=4, **FLEETS[fleet])
    plain = commands(made, float, bool)
    assert commands(made, np.float64, np.bool_) == commands(made, float, int) == plain
    single = commands(made, np.float32, bool)
    assert len(single) == len(plain) and sum(bool(vx) for vx, *_ in single) > len(plain) / 4


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_cell_takes_any_sequences(kind):
    coverage, points = Coverage(load_scenario("sim_8_agents")), [(1.0, 1.0), (2.0, 1.5), (1.0, 3.0)]
    own, *others = map(kind, points)
    assert coverage.cell(own, kind(others)) == coverage.cell(points[0], points[1:])


def test_no_compiled_module_sums_a_generator():
    """mypy may take that sum for an int, and mypyc then adds in one. A list is safe."""
    found = [
        f"{name}:{node.lineno}"
        for name, source in SOURCES.items()
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "sum"
        if isinstance(node.args[0], ast.GeneratorExp)
    ]
    assert not found


def stale_reads(source):
    """Yield where a method uses an optional attribute before and after a call that assigns it."""
    for cls in (node for node in ast.parse(source).body if isinstance(node, ast.ClassDef)):
        optional = {
            getattr(node.target, "attr", "")
            for node in ast.walk(cls)
            if isinstance(node, ast.AnnAssign) and "| None" in ast.unparse(node.annotation)
        }
        uses = {
            method.name: [
                node
                for node in ast.walk(method)
                if isinstance(node, ast.Attribute) and ast.unparse(node.value) == "self"
            ]
            for method in cls.body
            if isinstance(method, ast.FunctionDef)
        }
        assigns = {m: {n.attr for n in uses[m] if isinstance(n.ctx, ast.Store)} for m in uses}
        for _ in uses:
            for method, nodes in uses.items():
                assigns[method].update(*(assigns[n.attr] for n in nodes if n.attr in uses))
        last = {n for r in ast.walk(cls) if isinstance(r, ast.Return) for n in ast.walk(r)}
        for method, nodes in uses.items():
            for call in (node for node in nodes if node.attr in uses and node not in last):
                for name in assigns[call.attr] & optional:
                    same = [node for node in nodes if node.attr == name]
                    if any(node.lineno < call.lineno for node in same) and any(
                        node.lineno > call.lineno and isinstance(node.ctx, ast.Load)
                        for node in same
                    ):
                        yield f"{cls.name}.{method}: {name} after {call.attr}"


def test_no_compiled_method_reads_an_optional_attribute_across_a_call_that_assigns_it():
    """mypy still takes it for None, or for not None, as it was before the call."""
    example = """class A:
        def reset(self):
            self.x: str | None = None
        def get(self):
            if self.x:
                self.reset()
                return self.x
    """
    assert list(stale_reads(example)) == ["A.get: x after reset"]
    assert not [read for source in SOURCES.values() for read in stale_reads(source)]


def test_the_rewritten_source_keeps_each_function_on_its_line():
    def functions(source):
        nodes = ast.walk(ast.parse(source))
        return {(n.lineno, ast.unparse(n)) for n in nodes if isinstance(n, ast.FunctionDef)}

    for source in SOURCES.values():
        added = functions(for_speed(source)) - functions(source)
        assert functions(source) <= functions(for_speed(source))
        assert all(text.startswith("def __init__(") for _, text in added)
