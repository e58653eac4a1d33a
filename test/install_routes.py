"""Each way to install the package, tried outside the checkout.

It builds virtual environments and needs the package index, so only `make check-install` runs it.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

import pytest

from graph import free_domain

ROOT = Path(__file__).resolve().parents[1]
SHARE = Path("share/safecov_ros")


def run(*command, cwd, status=0, **environment):
    done = subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env={**os.environ, **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert done.returncode == status, done.stdout
    return done.stdout


def pip(venv, *arguments):
    return run(venv / "bin/python", "-m", "pip", "--quiet", *arguments, cwd=venv)


def new_venv(factory):
    venv = factory.mktemp("venv")
    run(sys.executable, "-m", "venv", venv, cwd=venv)
    return venv


def copy_of_sources(folder):
    """Copy what git would keep, so that no leftover of an earlier build gets in."""
    listed = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.splitlines():
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    sources, out = copy_of_sources(tmp_path_factory.mktemp("src")), tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", out, sources, cwd=out)
    (built,) = out.glob("*.whl")
    return built


def assert_files_are_installed(prefix):
    for folder, pattern in (("launch", "*.launch.py"), ("examples", "*.py"), ("config", "**/*.*")):
        shipped = [path.relative_to(ROOT) for path in (ROOT / folder).glob(pattern)]
        assert shipped and not [path for path in shipped if not (prefix / SHARE / path).is_file()]
    assert (prefix / SHARE / "package.xml").is_file()
    assert (prefix / "share/ament_index/resource_index/packages/safecov_ros").is_file()
    for script in (ROOT / "scripts").glob("[a-z]*"):
        assert os.access(prefix / "lib/safecov_ros" / script.name, os.X_OK)


def assert_a_run_ends_well(safecov, command, folder):
    """Run the demo briefly with `sim` or `up`, and look at what it leaves."""
    out = folder / command
    domain, lock = free_domain()
    with lock:
        arguments = command, "sim_8_agents", "--duration", 3, "--out", out
        run(*safecov, *arguments, cwd=folder, ROS_DOMAIN_ID=str(domain), ROS_HOME=str(folder))
    summary = json.loads((out / "summary.json").read_text())
    assert summary["safe"] and summary["final_cost"] < summary["initial_cost"]
    page = (out / "report.html").read_text()
    for asset in ("page.css", "page.js"):
        assert (
            max((ROOT / "safecov_ros/report/html" / asset).read_text().splitlines(), key=len)
            in page
        )


def test_a_wheel_simulates_without_ros_and_runs_the_graph_with_it(
    wheel, tmp_path_factory, tmp_path
):
    venv = new_venv(tmp_path_factory)
    safecov = [venv / "bin/safecov"]
    pip(venv, "install", wheel)
    assert_files_are_installed(venv)
    assert_a_run_ends_well(safecov, "sim", tmp_path)
    run(*safecov, "check", "office", cwd=tmp_path)  # its map lies in a folder of its own
    (refusal,) = run(*safecov, "up", "sim_8_agents", cwd=tmp_path, status=2).splitlines()
    assert "[ros]" in refusal
    assert "mypy" in run(*safecov, "compile", cwd=tmp_path, status=2)
    pip(venv, "install", f"{wheel}[ros,compile]")
    assert "is compiled" in run(*safecov, "compile", cwd=tmp_path)
    assert_a_run_ends_well(safecov, "up", tmp_path)


def test_a_git_url_simulates_and_runs_the_graph(tmp_path_factory, tmp_path):
    venv = new_venv(tmp_path_factory)
    pip(venv, "install", f"safecov_ros[ros] @ git+file://localhost{quote(str(ROOT))}")
    assert_files_are_installed(venv)
    for command in ("sim", "up"):
        assert_a_run_ends_well([venv / "bin/safecov"], command, tmp_path)


@pytest.fixture(scope="module")
def colcon_venv(wheel, tmp_path_factory):
    """The libraries and colcon without the package, as after rosdep."""
    venv = new_venv(tmp_path_factory)
    pip(venv, "install", f"{wheel}[ros]", "colcon-ros", "colcon-bash", "colcon-test-result")
    pip(venv, "install", "hypothesis", "jsonschema")  # package.xml's test_depend
    pip(venv, "uninstall", "--yes", "safecov_ros")
    return venv


def colcon(venv, workspace, *arguments):
    return run(venv / "bin/colcon", *arguments, cwd=workspace, COLCON_HOME=str(workspace))


def sourced(venv):
    return "bash", "-c", '. "$0/bin/activate" && . install/setup.bash && exec "$@"', venv


def test_a_colcon_workspace_simulates_and_runs_the_graph(colcon_venv, tmp_path):
    sources = copy_of_sources(tmp_path / "src/safecov_ros")
    colcon(colcon_venv, tmp_path, "build")
    shutil.rmtree(sources)
    prefix, shell = tmp_path / "install/safecov_ros", sourced(colcon_venv)
    assert_files_are_installed(prefix)
    assert_a_run_ends_well([*shell, "safecov"], "sim", tmp_path)
    assert_a_run_ends_well([*shell, prefix / "lib/safecov_ros/safecov"], "up", tmp_path)


def test_a_symlink_install_follows_edits_and_passes_colcon_test(colcon_venv, tmp_path):
    sources = copy_of_sources(tmp_path / "src/safecov_ros")
    colcon(colcon_venv, tmp_path, "build", "--symlink-install")
    prefix, shell = tmp_path / "install/safecov_ros", sourced(colcon_venv)
    assert_files_are_installed(prefix)
    assert_a_run_ends_well([*shell, prefix / "lib/safecov_ros/safecov"], "up", tmp_path)
    roles = sources / "safecov_ros/ros/roles.py"
    roles.write_text(roles.read_text().replace("wait for a watchdog", "EDITED"))
    assert "EDITED" in run(*shell, prefix / "lib/safecov_ros/agent", "--help", cwd=tmp_path)
    # Every test is collected, and a few are run: `make test` has run the rest.
    chosen = "--pytest-args", " -k", "test_a_fleet_runs_on_parameters or test_kalman"
    colcon(colcon_venv, tmp_path, "test", "--return-code-on-test-failure", *chosen)
    result = colcon(colcon_venv, tmp_path, "test-result", "--all")
    tests, skipped = map(
        int, re.search(r"(\d+) tests, 0 errors, 0 failures, (\d+)", result).groups()
    )
    assert tests - skipped >= 2
