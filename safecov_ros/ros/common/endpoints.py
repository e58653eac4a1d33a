"""Who publishes and subscribes on a `cmd_vel`, as the ROS graph shows it.

Any node can be renamed, and under a Discovery Server its name may be unknown. So our own nodes are
known by what else they publish: a watchdog by its guard topic, an agent by its link topic.
Topics are given as a publisher would be created on them, since rclpy applies the remapping again.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

from rclpy.utilities import get_rmw_implementation_identifier

from . import names
from .node import Node

ROS_TYPES = {"geometry_msgs/msg/Twist": "twist", "geometry_msgs/msg/TwistStamped": "twist_stamped"}

_GUID_PREFIX = 12  # bytes of a GID that all endpoints of one DDS participant share
_DDS = ("rmw_fastrtps", "rmw_cyclonedds", "rmw_connext")
_UNKNOWN_NAME = "_NODE_NAME_UNKNOWN_"
# These subscribe in whatever type is published. Their names are a hint, and never more.
_TOOLS = ("rosbag2", "_ros2cli", "rqt_gui", "rviz", "foxglove")


def guard_topic(node: Node, topic: str) -> str:
    """Return the topic on which the watchdogs of a `cmd_vel` say that they guard it."""
    return names.guard(node.ros.resolve_topic_name(topic))


def subscribers(node: Node, topic: str) -> list[Any]:
    """Return the subscriptions to a `cmd_vel`, other than its watchdogs'. Any may be the base."""
    found = node.ros.get_subscriptions_info_by_topic(topic)
    found = [endpoint for endpoint in found if endpoint.topic_type in ROS_TYPES]
    return _apart_from(found, node.ros.get_publishers_info_by_topic(guard_topic(node, topic)))


def publishers(node: Node, topic: str) -> list[Any]:
    """Return the publishers on a `cmd_vel`, other than its watchdogs'."""
    found = node.ros.get_publishers_info_by_topic(topic)
    return _apart_from(found, node.ros.get_publishers_info_by_topic(guard_topic(node, topic)))


def looks_like_a_tool(endpoint: Any) -> bool:
    """Return whether an endpoint's node has the usual name of a recorder or a viewer."""
    return bool(endpoint.node_name.startswith(_TOOLS))


def base_types(node: Node, topic: str) -> set[str]:
    """Return the types in which a base may listen on a topic. A tool's counts if it is alone."""
    found = subscribers(node, topic)
    likely = [endpoint for endpoint in found if not looks_like_a_tool(endpoint)]
    return {ROS_TYPES[endpoint.topic_type] for endpoint in likely or found}


def other_publishers(node: Node, topic: str, robot: str) -> set[str]:
    """Return the nodes that publish on a robot's `cmd_vel`, beside its agent and its watchdogs."""
    found = publishers(node, topic)
    agents = node.ros.get_publishers_info_by_topic(names.link(robot))
    return {node_of(endpoint) for endpoint in _apart_from(found, agents)}


def node_of(endpoint: Any) -> str:
    """Return the full name of an endpoint's node, for a message."""
    if endpoint.node_name == _UNKNOWN_NAME:
        return "a node of unknown name"
    return f"{endpoint.node_namespace.rstrip('/')}/{endpoint.node_name}"


def _apart_from(endpoints: Iterable[Any], ours: Iterable[Any]) -> list[Any]:
    """Return the endpoints that are not in a process that has one of `ours`."""
    owners = set(map(_owner, ours))
    return [endpoint for endpoint in endpoints if _owner(endpoint) not in owners]


def _owner(endpoint: Any) -> Hashable:
    if get_rmw_implementation_identifier().startswith(_DDS):
        return bytes(endpoint.endpoint_gid[:_GUID_PREFIX])
    return endpoint.node_namespace, endpoint.node_name  # Zenoh's GIDs are hashes
