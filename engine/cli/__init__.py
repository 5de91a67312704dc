"""The commands, one file each. None of them imports Qt."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import NoReturn

from ..files import protecting_inputs
from ..messages import InputError, Message, unexpected
from ..output.formats.text import message_text
from .common import print_json

COMMANDS = ("propose", "estimate", "study", "compare", "forecast", "report", "design", "simulate", "trial")
REFUSED, INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError("bad-option", f"{message[0].upper()}{message[1:]}.", remedy=f"See '{self.prog} --help'.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"Worthwhile {version('worthwhile')}")
        parser.exit()


def _command(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name}")


def _parser(arguments: Sequence[str]) -> _Parser:
    """Only the command that is asked for is imported: the others would add a third to a quick estimate."""
    parser = _Parser(
        prog="worthwhile",
        description="Willingness to pay from choice surveys. With no command, or with only a file (a project, a "
        "model file or a table), it opens the window.",
        epilog="'worthwhile selftest' checks that the program works on this computer.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in arguments[:1] if arguments and arguments[0] in COMMANDS else COMMANDS:
        command = _command(name)
        command.add_arguments(commands.add_parser(name, help=command.__doc__, description=command.__doc__))
    return parser


def wants_window(arguments: Sequence[str]) -> bool:
    if len(arguments) != 1:
        return not arguments
    word = arguments[0]
    return word not in COMMANDS and not word.startswith("-") and ("." in word or os.path.exists(word))


def run(arguments: Sequence[str]) -> int:
    """Carry out a command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a file or a pipe gets UTF-8 on every system
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        options = _parser(arguments).parse_args(arguments)
        with protecting_inputs():
            return int(_command(options.command).run(options))
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again on leaving
        return INTERRUPTED
    except InputError as error:
        return _refuse(error.message, arguments)
    except SystemExit:
        raise
    except BaseException as error:  # a library's panic in Rust is no Exception
        return _refuse(unexpected(error), arguments)


def _refuse(message: Message, arguments: Sequence[str]) -> int:
    print(message_text(message), file=sys.stderr)
    if "--json" in arguments:
        print_json({"converged": False, "messages": [message]})
    return REFUSED
