"""Worthwhile's engine. What this module exports is the whole public Python API; all else may change."""

from .api import estimate
from .messages import InputError, Message
from .result import Result

__all__ = ["InputError", "Message", "Result", "estimate"]
