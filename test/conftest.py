import fcntl
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before rclpy loads: all traffic stays on this machine, and a wrong field type fails loudly.
os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_PYTHON_CHECK_FIELDS="1")
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"

# Not the `pythonpath` option, which Ubuntu 22.04's pytest lacks.
sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("benchmarks", "docs")]

# Neither chance nor the machine's speed decides a test. `--hypothesis-profile=random` explores.
settings.register_profile("random", deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("fixed", settings.get_profile("random"), derandomize=True)
settings.load_profile("fixed")

pytest.register_assert_rewrite("graph", "fleets")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    """Give a test that is marked `alone` every core: xdist's other workers wait between tests."""
    if not hasattr(item.config, "workerinput"):
        yield
        return
    folder = Path(item.config.option.basetemp).parent  # the workers' folders are side by side
    with (folder / "queue.lock").open("w") as queue, (folder / "cores.lock").open("w") as cores:
        fcntl.flock(queue, fcntl.LOCK_EX)  # so that no later test overtakes one that waits
        fcntl.flock(cores, fcntl.LOCK_EX if item.get_closest_marker("alone") else fcntl.LOCK_SH)
        fcntl.flock(queue, fcntl.LOCK_UN)
        yield
        fcntl.flock(cores, fcntl.LOCK_UN)  # closing would not do, if the test has forked


@pytest.fixture
def graph(tmp_path):
    """A DDS domain of the test's own, with a node to look at it; see graph.Graph."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from graph import Graph

    with Graph(tmp_path) as made:
        yield made


@pytest.fixture
def node(graph):
    """One of the product's nodes, in this process and on the test's domain."""
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from safecov_ros.process import StopRequest
    from safecov_ros.ros.common.node import Node

    rclpy.init(domain_id=graph.domain, signal_handler_options=SignalHandlerOptions.NO)
    yield (made := Node("under_test", StopRequest()))
    made.close()
    rclpy.shutdown()
