"""`safecov compile`, and which code a process then runs. What is damaged is a copy."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from safecov_ros import ScenarioError
from safecov_ros.cli import main
from safecov_ros.compiled.build import missing_tools, try_build
from safecov_ros.compiled.finder import MODULES, PACKAGE, SWITCH, build_folder

COUNT_COMPILED = """
import importlib
from safecov_ros.compiled.finder import MODULES
print(sum(not importlib.import_module(name).__file__.endswith(".py") for name in MODULES))
"""
STEERING = "control/planning/steering.py"


@pytest.fixture
def unbuilt(tmp_path):
    copy = tmp_path / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    return copy


@pytest.fixture
def built(unbuilt):
    if missing := missing_tools():
        pytest.skip(f"the step cannot be compiled without {' and '.join(missing)}")
    assert main(["compile"]) == 0  # `make env` has done that, unless it failed
    shutil.copytree(build_folder(), build_folder(unbuilt))
    return unbuilt


def python(package, *arguments, **environment):
    environment = {**os.environ, SWITCH: "", **environment}
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )


def compiled_modules(package, **environment):
    return int(python(package, "-c", COUNT_COMPILED, **environment).stdout)


def edit(file: Path, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_build_runs_unless_it_is_switched_off_or_removed(built):
    assert compiled_modules(built) == len(MODULES)
    assert compiled_modules(built, **{SWITCH: "0"}) == 0
    assert python(built, "-m", "safecov_ros", "compile", "--remove").returncode == 0
    assert compiled_modules(built) == 0


@pytest.mark.parametrize("file", [STEERING, "scenario/models.py"])
def test_after_an_edit_the_source_runs(built, file):
    edit(built / file, "import annotations", "import annotations  # edited")
    assert compiled_modules(built) == 0


def test_a_build_that_commands_otherwise_than_its_source_is_refused(built):
    folder = build_folder(built)
    edit(built / STEERING, "v *= cos * cos", "v *= cos * cos * 0.999")
    folder.rename(build_folder(built))
    with pytest.raises(ScenarioError, match="does not command what its source does"):
        try_build(built)


def test_a_missing_compiler_is_named_and_the_source_runs(unbuilt):
    done = python(unbuilt, "-m", "safecov_ros", "compile", CC="no-such-compiler")
    assert done.returncode == 2 and "without a C compiler" in done.stderr
    assert compiled_modules(unbuilt) == 0


@pytest.mark.long
def test_a_failed_build_is_quoted_and_leaves_the_last_one(built):
    last = build_folder(built)
    edit(built / STEERING, "v *= cos * cos", "v *= 'cos'")
    done = python(built, "-m", "safecov_ros", "compile")
    assert done.returncode == 2 and "steering.py" in done.stderr
    assert [path for path in last.parent.iterdir() if path.is_dir()] == [last]
