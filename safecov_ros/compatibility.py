"""Keeps the names that an earlier release offered working after a rename."""

from __future__ import annotations

import functools
from collections.abc import Callable
from operator import attrgetter
from typing import Any, TypeVar

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Class = TypeVar("_Class", bound=type)


def former_arguments(**current: str) -> Callable[[_Function], _Function]:
    """Let a function accept former keyword names, given as `former="current"`."""

    def decorate(function: Any) -> Any:
        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> Any:
            for former in current.keys() & kwargs.keys():
                kwargs[current[former]] = kwargs.pop(former)
            return function(*args, **kwargs)

        vars(call)["former_arguments"] = current
        return call

    return decorate


def former_names(**current: str) -> Callable[[_Class], _Class]:
    """Let a class answer to former attribute names and take them as constructor keywords."""

    def decorate(cls: Any) -> Any:
        for former, name in current.items():
            member = getattr(cls, name, None)
            setattr(cls, former, member if callable(member) else property(attrgetter(name)))
        cls.__init__ = former_arguments(**current)(cls.__init__)
        return cls

    return decorate
