"""The manual's commands, examples, links and generated pages.

Each page is followed from top to bottom in an empty folder: its files are saved, its Python is
executed and its commands are run. A command is left out only if RUN_ELSEWHERE names the test that
runs it, or if the page tells the reader that no test does.
"""

import argparse
import ast
import csv
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import generate
import pytest
import yaml
from jsonschema import Draft7Validator
from manual import (
    PAGES,
    ROOT,
    anchors,
    block_commands,
    blocks,
    commands_of,
    file_name,
    inline_commands,
    prose,
)

from safecov_ros import load_run
from safecov_ros.cli import COMMANDS, main
from safecov_ros.scenario.schema import scenario_schema

SLOW_PAGES = {"simulate", "rooms", "learning", "studies", "watching", "no-mocap", "paper"}
THE_TESTS = re.compile(r"pytest .*|make (env|test|test-\w+|check-install)")
LOOPBACK = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"

# For each test, by the beginning of its name: the commands that it runs, each with the words by
# which its source does so.
RUN_ELSEWHERE = {
    "install_routes.py::test_a_wheel_simulates_without_ros_and_runs_the_graph_with_it": {
        "python3 -m venv ~/safecov && . ~/safecov/bin/activate": "new_venv(",
        "pip install '.[ros]'": "[ros]",
    },
    "install_routes.py::test_a_colcon_workspace_simulates_and_runs_the_graph": {
        "colcon build && source install/setup.bash": '"build"',
    },
    "scenario/test_schema.py::test_the_generated_files_are_up_to_date": {
        "make docs": "generate.generated()",
    },
    "ros/bringup/test_up.py::test_the_demo_gathers_eight_robots_and_keeps_them_apart": {
        "make demo": 'up("sim_8_agents"',
    },
    "ros/bringup/test_up.py::test_start_order_does_not_matter": {
        "python3 -m safecov_ros.ros agent lab --name tb1": '"agent"',
    },
    "ros/bringup/test_launch.py::test_the_simulation_runs_to_its_end_in_a_folder_with_a_space": {
        "ros2 launch safecov_ros sim_8_agents.launch.py": '"sim_8_agents"',
    },
    "ros/bringup/test_launch.py::test_a_station_and_two_robots_make_a_fleet_that_waits": {
        "ros2 launch safecov_ros fleet.launch.py scenario:=lab.yaml": '"fleet"',
        "ros2 launch safecov_ros robot.launch.py scenario:=lab.yaml name:=tb1": '"robot"',
    },
    "ros/common/test_parameters.py::test_a_fleet_runs_on_parameters": {
        "ros2 run safecov_ros agent --ros-args -p scenario:=lab -p robot:=tb1": '"agent"',
    },
    "ros/calibrate/test_calibrate_live.py::test_it_finds_hidden_values": {
        "safecov calibrate lab.yaml --robot tb1 > tb1.yaml": "calibrate(lab",
    },
    "ros/doctor/test_doctor.py::test_doctor_reports_on_a_live_graph": {
        "safecov doctor lab.yaml": 'safecov("doctor"',
    },
    "ros/agent/test_command_input.py::test_the_teleop_example": {
        "safecov up examples/teleop.yaml": '"teleop.yaml"',
        "python examples/teleop.py driven": '"teleop.py", "driven"',
    },
    "study/test_cluster.py::test_a_cluster_gives_the_same_rows": {
        f"dask scheduler {LOOPBACK} &": "(dask,",
        f"dask worker tcp://127.0.0.1:8786 --nthreads 1 {LOOPBACK} &": "dask.add_workers(",
        "safecov campaign office --runs 20 --scheduler tcp://127.0.0.1:8786": "dask.option",
    },
}
TIED = {command for commands in RUN_ELSEWHERE.values() for command in commands}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def read(page):
    return page.read_text(encoding="utf-8")


def is_excused(command):
    return command.marked or command.text in TIED or THE_TESTS.fullmatch(command.text)


def run(command, request):
    """Run a command in the working directory, and return its exit status."""
    program, *arguments = command.words
    if command.text.startswith("safecov up "):
        return request.getfixturevalue("graph").safecov(*arguments).wait()
    if program == "safecov":
        return main(arguments)
    paths = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    executable = {"python": sys.executable, "cp": "cp"}[program]
    environment = {**os.environ, "PYTHONPATH": paths}
    return subprocess.run([executable, *arguments], env=environment).returncode


def check_own_controller(printed):
    """The tutorial shows what it says."""
    assert "Warning" not in printed.err
    run = load_run("runs/gather")
    assert run.scenario.model_of("ada").name == "rover"
    assert 0.6 <= run.summary["min_distance"] < 0.8 and run.summary["interventions"]["share"] > 0.1
    least = [float(d) for d in re.findall(r"noise \S+ m: least distance (\S+)", printed.out)]
    assert len(least) == 3 and 0.6 <= least[0] < least[1] < least[2]
    rows = csv.DictReader(read(Path("runs/noise/runs.csv")).splitlines())
    assert sorted(row["safety.position_noise"] for row in rows) == ["0.002"] * 2 + ["0.018"] * 2


def pages_to_follow():
    for page in PAGES:
        has_python = any(language == "python" for language, _ in blocks(read(page)))
        if has_python or not all(map(is_excused, block_commands(read(page)))):
            marks = [pytest.mark.long] if page.stem in SLOW_PAGES else []
            yield pytest.param(page, id=page.stem, marks=marks)


@pytest.mark.parametrize("page", list(pages_to_follow()))
def test_a_page_can_be_followed(page, tmp_path, monkeypatch, capfd, request):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    monkeypatch.chdir(tmp_path)
    for language, block in blocks(read(page)):
        if name := file_name(block):
            Path(name).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        elif language == "sh":
            for command in commands_of(block):
                assert is_excused(command) or run(command, request) == command.status, command.text
    if page.stem == "own-controller":
        check_own_controller(capfd.readouterr())


@each_page
def test_every_command_is_run_or_marked(page):
    text = read(page)
    assert {language for language, _ in blocks(text)} <= {"sh", "python", "yaml", "text"}
    to_run = [command for command in block_commands(text) if not is_excused(command)]
    assert not [c.text for c in to_run if c.words[0] not in ("safecov", "python", "cp")]
    scripts = {file_name(block) for language, block in blocks(text) if language == "python"}
    assert scripts - {None} <= {c.words[1] for c in to_run if c.words[0] == "python"}
    # In prose, `safecov sim` names a subcommand, which the next test looks up.
    inline = [command for command in inline_commands(text) if command.words[0] != "safecov"]
    assert not [command.text for command in inline if not is_excused(command)]


@each_page
def test_every_subcommand_option_and_make_target_exists(page):
    whole = block_commands(read(page))
    targets = re.findall(r"(?m)^([\w-]+):", read(ROOT / "Makefile"))
    for command in (*whole, *inline_commands(read(page))):
        program, name, *arguments = command.words
        assert program != "make" or name in targets, command.text
        if program == "safecov":
            assert name in COMMANDS, command.text
            parser = argparse.ArgumentParser(allow_abbrev=False)
            importlib.import_module(f"safecov_ros.cli.{name}").add_arguments(parser)
            options = {word for word in arguments if word.startswith("--")}
            assert options <= set(re.findall(r"--[\w-]+", parser.format_usage())), command.text
            if command in whole:
                parser.parse_args(arguments[: arguments.index(">") if ">" in arguments else None])


def test_each_tie_names_a_test_that_runs_a_command_of_the_manual():
    texts = [read(page) for page in PAGES]
    assert {c.text for t in texts for c in (*block_commands(t), *inline_commands(t))} >= TIED
    for test, commands in RUN_ELSEWHERE.items():
        file, beginning = test.split("::")
        source = read(ROOT / "test" / file)
        (body,) = [
            ast.get_source_segment(source, node)
            for node in ast.parse(source).body
            if isinstance(node, ast.FunctionDef) and node.name.startswith(beginning)
        ]
        assert not [words for words in commands.values() if words not in body], test


def test_a_command_is_excused_only_by_its_own_mark():
    text = (
        "Run `make bench`.\n\n`pip list` was never run.\n\n"
        "```sh\ngz sim a.sdf  # never run\nsafecov sim lab \\\n  --force  # exits with 1\n```\n"
    )
    assert [command.marked for command in inline_commands(text)] == [False, True]
    assert block_commands(text) == [
        ("gz sim a.sdf", True, 0),
        ("safecov sim lab --force", False, 1),
    ]


def test_every_yaml_example_has_the_keys_of_a_scenario():
    validator = Draft7Validator(scenario_schema())
    least = yaml.safe_load(read(ROOT / "config/lab.yaml"))
    examples = [b for page in PAGES for language, b in blocks(read(page)) if language == "yaml"]
    assert examples
    for example in examples:
        validator.validate({**least, **yaml.safe_load(example)})


@each_page
def test_links_and_source_files_exist(page):
    text = read(page)
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!https?:)([^)#\s"]*)#?([^)\s"]*)', text):
        path = page.parent / target if target else page
        assert path.exists() and (not anchor or anchor in anchors(path)), (target, anchor)
    folders = "safecov_ros", "test", "benchmarks", "launch", "docs", "examples"
    sources = [path.as_posix() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    for name in re.findall(r"[` ]((?:\w+/)+\w+\.py)\b", text):
        assert any(source.endswith(f"/{name}") for source in sources), name


def test_the_readme_lists_every_page_and_the_code_names_only_those():
    pages = {page.name for page in PAGES[1:]}
    assert set(re.findall(r"\(docs/([\w-]+\.md)", prose(read(PAGES[0])))) == pages
    for pattern in ("safecov_ros/**/*.py", "benchmarks/*.py", "examples/*.py", "config/*.yaml"):
        for path in ROOT.glob(pattern):
            assert set(re.findall(r"docs/([\w-]+\.md)", read(path))) <= pages, path


def test_the_api_reference_is_up_to_date():
    assert read(generate.API) == generate.generated()[generate.API], "make docs"
