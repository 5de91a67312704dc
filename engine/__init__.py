"""Worthwhile's engine. What this module exports is the whole public Python API; all else may change."""

from .analysis.result import Result
from .api import estimate
from .messages import InputError, Message

__all__ = ["InputError", "Message", "Result", "estimate"]
