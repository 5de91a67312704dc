"""What the parts of the self-test share."""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

from ...engine import cli

Checks = Iterator[tuple[str, Callable[[], object]]]  # a check fails by raising


class CheckError(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise CheckError(otherwise)


def require_near(name: str, found: float | None, expected: float, margin: float) -> None:
    is_near = found is not None and abs(found - expected) <= margin
    require(is_near, f"{name} is {found}, and should be within {margin:.3g} of {expected:.6g}.")


def printed_by(*arguments: object) -> str:
    """Run a command, which must succeed."""
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as complaints:
        status = cli.run([str(argument) for argument in arguments])
    require(status == 0, f"It ended with status {status}. {complaints.getvalue() or printed.getvalue()[-2000:]}")
    return printed.getvalue()


def figures_from(*arguments: object) -> Any:
    return json.loads(printed_by(*arguments, "--json"))
