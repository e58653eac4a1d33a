"""Keeps a node's first log call from holding up its loop."""

from __future__ import annotations

import inspect
import sys


def index_modules() -> None:
    """Tell `inspect` the file of each loaded module.

    rclpy asks `inspect` who logs. That would first resolve the real path of every loaded module,
    which takes most of a control period. It looks in this table before it does so.
    """
    for name, module in list(sys.modules.items()):
        if inspect.ismodule(module) and (file := vars(module).get("__file__")):
            inspect.modulesbyfile[file] = name
