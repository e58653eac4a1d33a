"""The middleware's limits, and the environment that it needs for a fleet. It imports no ROS."""

from __future__ import annotations

from collections.abc import Mapping

MAX_PROCESSES_PER_HOST = 120  # processes; the ports of one DDS domain hold no more
_FAST_DDS_ON_LOCALHOST = 32  # processes; its rmw then announces each one on only so many ports

# The longest wait for DDS to connect two nodes. Fast DDS repeats a lost message of its discovery
# every 3 s, and this is chosen to allow for three.
DISCOVERY_TIMEOUT = 10.0  # [s]

# On loopback, Cyclone DDS stops at index 9 on Humble, and at 32 later.
CYCLONE_PARTICIPANTS = (
    "<CycloneDDS><Domain><Discovery>"
    f"<MaxAutoParticipantIndex>{MAX_PROCESSES_PER_HOST - 1}</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)


def discovery_environment(given: Mapping[str, str]) -> dict[str, str]:
    """Return what to add to the user's environment so that a node finds all the others."""
    added = {}
    if given.get("ROS_DISCOVERY_SERVER") or given.get("FASTDDS_ENVIRONMENT_FILE"):
        # A plain client is told only of endpoints that match its own, and of no node's name.
        added["ROS_SUPER_CLIENT"] = "TRUE"
    local = given.get("ROS_LOCALHOST_ONLY") == "1" or (
        given.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        and not given.get("ROS_STATIC_PEERS")  # each would be sent announcements on every port
    )
    theirs = given.get("CYCLONEDDS_URI", "")
    if local and "MaxAutoParticipantIndex" not in theirs:  # a later file of the user's still wins
        added["CYCLONEDDS_URI"] = ",".join(filter(None, (CYCLONE_PARTICIPANTS, theirs)))
    return added


def process_limit(given: Mapping[str, str]) -> int:
    """Return how many processes find each other on this host, in the nodes' environment."""
    fast_dds = (given.get("RMW_IMPLEMENTATION") or "rmw_fastrtps").startswith("rmw_fastrtps")
    on_localhost = given.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    on_localhost &= given.get("ROS_DISTRO") != "humble"  # which does not know that variable
    if fast_dds and on_localhost and not given.get("ROS_DISCOVERY_SERVER"):
        return _FAST_DDS_ON_LOCALHOST
    return MAX_PROCESSES_PER_HOST
