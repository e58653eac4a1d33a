"""Compiles a copy of the package, tries the result, and only then puts it where it is imported."""

from __future__ import annotations

import importlib.metadata
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import numpy as np

from ..scenario import ScenarioError, dump_scenario, load_scenario
from .finder import GROUP, MODULES, PACKAGE, PREFIX, SWITCH, build_folder
from .rewrite import for_speed, with_unchecked_fields

_SAME = 1e-9  # [m/s, rad/s]; two commands that differ by less differ by rounding
_LEAST_MYPY = 2, 5  # the only one that was tried; setup.py asks for it too
_QUOTED_LINES = 12  # of a failed program's output
_HINT = "nothing has changed, and the controller runs from its source"

# The libraries' types differ between their versions, and the compiler makes no use of them.
_MYPY_INI = """
[mypy]
follow_imports = silent
ignore_missing_imports = True

[mypy-numpy.*,scipy.*,shapely.*,matplotlib.*,PIL.*,yaml.*,osqp.*,distributed.*,dask.*,tqdm.*]
follow_imports = skip
follow_imports_for_stubs = True
"""

# Higher levels of optimisation take longer and gain nothing. A fused multiply-add rounds otherwise
# than Python does.
_SETUP = """
from mypyc.build import mypycify
from setuptools import setup

modules = mypycify({files!r}, opt_level="1", debug_level="0", group_name={group!r})
for module in modules:
    module.extra_compile_args = [*module.extra_compile_args, "-ffp-contract=off"]
setup(name="safecov_ros", packages=[], ext_modules=modules)
"""


def missing_tools() -> list[str]:
    """Return what this machine lacks for a build."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    present = {
        "a C compiler": shutil.which(compiler),
        "Python's headers": Path(sysconfig.get_path("include"), "Python.h").is_file(),
        "mypy {}.{} or later".format(*_LEAST_MYPY): _version("mypy") >= _LEAST_MYPY,
        "setuptools": _version("setuptools"),
    }
    return [name for name, found in present.items() if not found]


def _version(package: str) -> tuple[int, ...]:
    """Return the numbers of an installed package's version; none if it is not installed."""
    try:
        return tuple(map(int, re.findall(r"\d+", importlib.metadata.version(package))))
    except importlib.metadata.PackageNotFoundError:
        return ()


def build() -> None:
    """Build the present source, and remove the earlier builds. Raises ScenarioError."""
    cache = PACKAGE / "__pycache__"
    try:
        cache.mkdir(exist_ok=True)
        with (
            tempfile.TemporaryDirectory(prefix="safecov-") as work,
            tempfile.TemporaryDirectory(dir=cache) as staging,
        ):
            # The copy is what is compiled, tried and named, even if the source is edited meanwhile.
            copy = Path(work, PACKAGE.name)
            shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", ".*"))
            built = build_folder(copy)
            _compile(copy, built)
            try_build(copy)
            staged = shutil.copytree(built, Path(staging, built.name))
            if not (cache / built.name).is_dir():
                staged.rename(cache / built.name)  # so that no process finds half a build
        remove(keep=built.name)
    except OSError as error:
        raise ScenarioError("", f"cannot be written ({error})", _HINT, str(cache)) from None


def remove(keep: str = "") -> None:
    """Remove this Python's builds, but for the one of that name."""
    for folder in (PACKAGE / "__pycache__").glob(f"{PREFIX}*"):
        if folder.name != keep:
            shutil.rmtree(folder)


def _compile(package: Path, out: Path) -> None:
    """Compile a package's modules into a folder, from a rewritten copy."""
    root = package.with_name("rewritten")
    shutil.copytree(package, root / package.name)
    files = [f"{name.replace('.', '/')}.py" for name in MODULES]
    for file in files:
        (root / file).write_text(for_speed((root / file).read_text("utf-8")), "utf-8")
    state = root / package.name / "control/state.py"
    state.write_text(with_unchecked_fields(state.read_text("utf-8"), "RobotState"), "utf-8")
    (root / "mypy.ini").write_text(_MYPY_INI)
    (root / "setup.py").write_text(_SETUP.format(files=files, group=GROUP))
    _run("the compiler", root, ["setup.py", "-q", "build_ext", "-j2", "--build-lib", str(out)])


def try_build(package: Path) -> None:
    """Raise ScenarioError unless a package's build commands what its source does."""
    scenario = package.with_name("trial.yaml")  # the copy cannot find the shipped scenarios
    scenario.write_text(dump_scenario(load_scenario("sim_8_agents")), "utf-8")
    command = ["-m", f"{__package__}.trial", str(scenario)]
    source, compiled = (
        json.loads(_run("a trial run", package.parent, command, **{SWITCH: on})) for on in "01"
    )
    same = source["codes"] == compiled["codes"] and np.allclose(
        source["velocities"], compiled["velocities"], rtol=0.0, atol=_SAME
    )
    if not (compiled["compiled"] and same):
        raise ScenarioError("", "the compiled step does not command what its source does", _HINT)


def _run(what: str, folder: Path, arguments: list[str], **environment: str) -> str:
    """Run Python in a folder, and return what it prints. Raises ScenarioError if it fails."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        last = (done.stdout + done.stderr).splitlines()[-_QUOTED_LINES:]
        raise ScenarioError("", "\n".join([f"{what} failed:", *last]), _HINT)
    return done.stdout
