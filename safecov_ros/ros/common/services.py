"""Answers a node's services by polling, for a node that is never spun."""

from __future__ import annotations

import contextlib
import math
import time
from typing import Any

_POLL_PERIOD = 0.1  # [s]; chosen to be quick for a person, and to cost a control loop nothing


class PolledServices:
    """Takes at most one request of each service in a poll, and sends its response in the next.

    Fast DDS blocks for up to 0.1 s on a response to a client that it has not yet matched. The wait
    gives discovery that time outside the control loop.
    """

    def __init__(self, node: Any) -> None:
        self._services = list(node.services)
        self._unsent: list[tuple[Any, Any, Any]] = []
        self._due = -math.inf

    def poll(self) -> None:
        """Serve the requests that have arrived, if a poll is due."""
        if (now := time.monotonic()) < self._due:
            return
        self._due = now + _POLL_PERIOD
        unsent, self._unsent = self._unsent, []
        for service, response, header in unsent:
            with contextlib.suppress(RuntimeError):  # the client has gone
                service.send_response(response, header)
        for service in self._services:
            with service.handle:
                request, header = service.handle.service_take_request(service.srv_type.Request)
            if request is not None:
                with contextlib.suppress(Exception):  # no request may end a control loop
                    response = service.callback(request, service.srv_type.Response())
                    self._unsent.append((service, response, header))
