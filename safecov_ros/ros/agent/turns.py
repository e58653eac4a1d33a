"""The loop of a process that runs one agent or many: whose turn it is, and what comes first."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Mapping

from ...scenario import Scenario
from ..common.cmd_vel import publish_stop
from ..common.mission_subscription import switch_threads_quickly
from ..common.node import Node
from ..common.protocol import HEARTBEAT_TIMEOUT
from .agent_node import AgentNode
from .inputs import SharedInputs
from .overtaking import Overtaker, Step

# Agents that share a process take up to this many turns, spread evenly over the period, and each
# turn begins with new states. Chosen: more turns would give fresher states, for more polling.
_TURNS = 4
# A step is overtaken after one to three times this share of a period. Chosen to keep the delay of
# the next command near the usual safety.command_jitter, which is a fifth.
_PATIENCE = 0.1
_LONGEST_WAIT = (
    0.05  # [periods] of a command for the other steps of its turn; chosen as half of that
)
_MIN_PATIENCE = 0.002  # [s]; chosen to be several times an ordinary step
_LOCKSTEP_PATIENCE = 0.1  # [s]; chosen long, since simulated time waits, and so no command is late
# In lockstep, an agent steps after this much wall time even without fresh states, so that it keeps
# publishing. Chosen well below HEARTBEAT_TIMEOUT, and well above what all in the process take.
_LOCKSTEP_TIMEOUT, _LOCKSTEP_SHARE = 0.1, 0.015  # [s], and [s] for each agent
_LOCKSTEP_POLL_PERIOD = 0.001  # [s]; chosen to be short beside a control step, without spinning
# Agents that share a process answer requests and look at the graph this often, one after another,
# so that no period has the work of all. Chosen to be quick for a person.
_UPKEEP_PERIOD = 0.3  # [s]


class Turns:
    """Steps the agent of each robot in `homes` once a period, on that robot's own node.

    `node` has the subscriptions that they share. An agent that has the process to itself has only
    the one node, and an error in it ends the process.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        homes: Mapping[str, Node],
        needs_watchdog: bool,
        lockstep: bool,
    ) -> None:
        self._node, self._period, self._lockstep = node, scenario.period, lockstep
        self._shared = node not in homes.values()
        # A command that the other agents have held up for this long [s] is not sent.
        self._deadline = self._period if self._shared and not lockstep else math.inf
        self._inputs = SharedInputs(node, scenario, homes)
        self._agents = [
            AgentNode(home, scenario, name, self._inputs, needs_watchdog, lockstep)
            for name, home in homes.items()
            if node.running()
        ]
        self._upkeep_order, self._upkeep_due = itertools.cycle(self._agents), -math.inf

    def run(self) -> bool:
        """Run until asked to stop, and return whether no agent has failed.

        Each robot's last command is zero, even after an error.
        """
        try:
            if self._shared:
                switch_threads_quickly()
                patience = max(_PATIENCE * self._period, _MIN_PATIENCE)
                Overtaker(self._steps(), _LOCKSTEP_PATIENCE if self._lockstep else patience).run()
            else:
                for step in self._steps():
                    step.run()
        finally:
            self._node.stop.set()  # starts the exit deadline after an error too
            publish_stop([agent.commands for agent in self._agents], self._node.now())
        return not any(agent.failure for agent in self._agents)

    def _steps(self) -> Iterator[Step]:
        """Yield each step to be run. All the commands of a turn go out before any other work.

        Each part of a period is done for all the agents of a turn together. That keeps its code in
        the processor's cache, and wakes the subscribers' processes less often.
        """
        late: list[AgentNode] = []  # whose steps have outlasted their turn
        for agents, polling_time in self._in_lockstep() if self._lockstep else self._in_turns():
            self._finish(late)
            steps = []
            for agent in agents:
                with agent.working(self._shared):
                    steps.append(agent.begin_period(polling_time))
            sent_at = time.monotonic()
            for step in filter(None, steps):
                yield step
                if time.monotonic() - sent_at > _LONGEST_WAIT * self._period:
                    self._finish(agents)
                    sent_at = time.monotonic()
            busy = list(dict.fromkeys(late + agents))
            self._finish(busy)
            late = [agent for agent in busy if agent.stepping]
            for agent in busy:
                with agent.working(self._shared):
                    agent.end_period()
            for agent in self._due_for_upkeep():
                with agent.working(self._shared):
                    agent.upkeep()

    def _due_for_upkeep(self) -> Iterator[AgentNode]:
        if not self._shared:
            yield from self._agents
            return
        now = time.monotonic()
        self._upkeep_due = max(self._upkeep_due, now - _UPKEEP_PERIOD / _TURNS)  # after a stall
        while self._upkeep_due <= now:
            self._upkeep_due += _UPKEEP_PERIOD / len(self._agents)
            yield next(self._upkeep_order)

    def _finish(self, agents: list[AgentNode]) -> None:
        """Publish the commands of the steps that have ended."""
        for agent in agents:
            with agent.working(self._shared):
                agent.finish_step(self._deadline)

    def _in_turns(self) -> Iterator[tuple[list[AgentNode], float]]:
        count = _TURNS if self._shared else 1
        size = math.ceil(len(self._agents) / count)
        for turn in self._node.turns(self._period, count):
            yield self._agents[turn * size : (turn + 1) * size], self._poll()

    def _in_lockstep(self) -> Iterator[tuple[list[AgentNode], float]]:
        timeout = min(
            max(_LOCKSTEP_TIMEOUT, _LOCKSTEP_SHARE * len(self._agents)), HEARTBEAT_TIMEOUT / 2
        )
        while self._node.running():
            polling_time = self._poll()
            due = [agent for agent in self._agents if agent.due_in_lockstep(timeout)]
            yield due, polling_time
            if not due:
                time.sleep(_LOCKSTEP_POLL_PERIOD)

    def _poll(self) -> float:
        """Take the shared messages, and return the wall time that this took [s]."""
        started = time.monotonic()
        self._inputs.poll()
        return time.monotonic() - started
