"""Running the parts of the self-test, and printing a line for each check."""

import argparse
import sys
import tempfile
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from .checks import CheckError, require
from .commands import command_checks
from .models import example_checks, model_checks
from .reports import report_checks
from .studies import study_checks
from .tables import table_checks
from .window import window_checks

PARTS = {
    "examples": example_checks,
    "models": model_checks,
    "studies": study_checks,
    "tables": table_checks,
    "commands": command_checks,
    "reports": report_checks,
    "window": window_checks,
}


def _failure(title: str, error: Exception) -> bool:
    details = str(error) if isinstance(error, CheckError) else "".join(traceback.format_exception(error))
    print(f"FAILED  {title}\n{details.encode('ascii', 'backslashreplace').decode()}", flush=True)
    return False


def _passes(title: str, check: Callable[[], object]) -> bool:
    try:
        check()
    except Exception as error:
        return _failure(title, error)
    print(f"ok      {title}", flush=True)
    return True


def run(arguments: Sequence[str]) -> int:
    """Return 0 if every check passes, and 1 if not."""
    parser = argparse.ArgumentParser("worthwhile selftest", description="Check that the program works here.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
    parts = dict.fromkeys(parser.parse_args(arguments).parts or PARTS)
    if unknown := [part for part in parts if part not in PARTS]:
        parser.error(f"there is no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    sockets: set[str] = set()
    sys.addaudithook(lambda event, _: sockets.add(event) if event.startswith("socket.") else None)
    outcomes: list[bool] = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        for part in parts:
            try:
                outcomes.extend(_passes(title, check) for title, check in PARTS[part](Path(scratch)))
            except Exception as error:
                outcomes.append(_failure(f"Prepare the {part}", error))
    sockets.discard("socket.gethostname")  # the computer's own name, which `platform` asks for on Windows
    outcomes.append(_passes("Stay off the network", lambda: require(not sockets, f"Used: {sorted(sockets)}.")))
    failed = outcomes.count(False)
    print(f"{failed} of {len(outcomes)} checks FAILED." if failed else f"All {len(outcomes)} checks passed.")
    return 1 if failed else 0
