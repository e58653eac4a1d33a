"""The values of `Command.code` and `Command.note`. docs/status.md gives the meaning of each.

They never change, so programs may compare them. The text of a reason is for people, and may.
"""

# The robot's own pose and clock.
NO_POSE = "no_pose"
INVALID_POSE = "invalid_pose"
STALE_POSE = "stale_pose"
FROZEN_POSE = "frozen_pose"
POSE_JUMP = "pose_jump"
UNCERTAIN_POSE = "uncertain_pose"
SAME_POSITION = "same_position"
OUTSIDE_DOMAIN = "outside_domain"
INVALID_CLOCK = "invalid_clock"
CLOCK_JUMP = "clock_jump"
FOREIGN_CLOCK = "foreign_clock"
MISSED_PERIOD = "missed_period"

# Its motion.
STALLED = "stalled"
LOW_EFFECTIVENESS = "low_effectiveness"
WEAK_WHEEL = "weak_wheel"
EXCESS_DRIFT = "excess_drift"
EXCESS_LAG = "excess_lag"
VERIFYING = "verifying"
WRONG_MOTION = "wrong_motion"
AGAINST_COMMAND = "against_command"
YAW_OFFSET = "yaw_offset"
MIRRORED_FRAME = "mirrored_frame"
REVERSED_WHEEL = "reversed_wheel"
CROSSED_BODIES = "crossed_bodies"

# Its neighbours, and the walls.
NEIGHBOUR_LOST = "neighbour_lost"
NEIGHBOUR_FROZEN = "neighbour_frozen"
NEIGHBOUR_REJECTED = "neighbour_rejected"
NEIGHBOUR_UNCERTAIN = "neighbour_uncertain"
NEIGHBOUR_TOO_FAST = "neighbour_too_fast"
INSIDE_MARGIN = "inside_margin"

# Its scanner.
NO_SCAN = "no_scan"
STALE_SCAN = "stale_scan"
INVALID_SCAN = "invalid_scan"
BLINDED = "blinded"
EMPTY_SCAN = "empty_scan"

# Tracked people.
BYSTANDER_NEAR = "bystander_near"
BYSTANDER_LOST = "bystander_lost"
GIVING_WAY = "giving_way"

# The QP.
INFEASIBLE = "infeasible"
INFEASIBLE_PUSHED = "infeasible_pushed"
RESUMING = "resuming"
SOLVER_FAILED = "solver_failed"
SATURATED = "saturated"

# The caller, and the planner.
NO_COMMAND = "no_command"
INVALID_COMMAND = "invalid_command"
HELD = "held"
RETIRED = "retired"
LAW = "law"
STUCK = "stuck"
BAD_READING = "bad_reading"
DETOUR = "detour"

# The agent's node, from what it sees of the ROS graph.
NO_WATCHDOG = "no_watchdog"
OTHER_PUBLISHER = "other_publisher"
MIXED_FRAMES = "mixed_frames"
SCENARIO_DIFFERS = "scenario_differs"
RELEASE_DIFFERS = "release_differs"

# The agent's node, where agents share a process.
AGENT_FAILED = "agent_failed"
SLOW_STEP = "slow_step"
