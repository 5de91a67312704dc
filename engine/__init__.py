"""Worthwhile's engine. What this module exports is the whole public Python API; all else may change."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .analysis.result import Result
    from .api import estimate
    from .messages import InputError, Message

__all__ = ["InputError", "Message", "Result", "estimate"]
_HOMES = {"InputError": "messages", "Message": "messages", "Result": "analysis.result", "estimate": "api"}


def __getattr__(name: str) -> object:
    """Import each on first use, so that one part of the engine can set to work before the rest is loaded."""
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
