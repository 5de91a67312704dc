"""What the commands share: the options that override a model file, progress, and printing."""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..analysis.result import as_json
from ..api import load_inputs, runner_for
from ..data.dataset import Dataset
from ..data.read.reading import FILE_NOTES
from ..formula.kernel.evaluator import Runner
from ..messages import InputError, Message
from ..model.spec.model import BAYES, METHODS_OF_ESTIMATION, SAMPLINGS, Model
from ..output.formats.text import message_text, printable, table_text, wrapped
from ..output.table import Table
from ..progress import Monitor, Progress, TimeLeft

USABLE, UNUSABLE = 0, 1


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="the model file")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, metavar="FILE", help="use this table instead of the model's own")
    parser.add_argument("--method", choices=METHODS_OF_ESTIMATION, help="how a model with random terms is estimated")
    parser.add_argument("--iterations", type=int, metavar="N", help="of each chain; default: until the chains agree")
    parser.add_argument("--draws", type=int, metavar="N", help="draws for each person")
    parser.add_argument("--sampling", choices=SAMPLINGS, help="where the draws go")
    parser.add_argument("--seed", type=int, metavar="N", help="the seed of the draws and of further starts")
    parser.add_argument("--threads", type=int, metavar="N", help="default: one for each core")


def overrides(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keys of `[estimation]` that the command line gives."""
    given = {key: getattr(options, key) for key in ("method", "iterations", "draws", "sampling", "seed")}
    return {key: value for key, value in given.items() if value is not None}


def inputs(options: argparse.Namespace) -> tuple[Model, Dataset]:
    model, dataset = load_inputs(options.model, options.data, **overrides(options))
    if options.iterations and model.estimation.method != BAYES:
        raise InputError("bad-option", "--iterations is for hierarchical Bayes.", remedy="Add --method bayes.")
    return model, dataset


@contextmanager
def running(options: argparse.Namespace) -> Iterator[Runner]:
    """Give a runner that shows its progress on one line of a terminal, and wipes it afterwards."""
    left = TimeLeft()

    def show(progress: Progress | None) -> None:
        text = progress.stage if progress else ""
        if progress and progress.log_likelihood is not None:
            text += f": log-likelihood {progress.log_likelihood:.3f}"
        elif progress and progress.fraction is not None:
            text += f": {progress.fraction:.0%}"
        if progress and (words := left.words(progress)):
            text += f", {words}"
        if sys.stderr.isatty():
            print(f"\r{printable(text)[:78]:78}\r", end="", file=sys.stderr, flush=True)

    try:
        yield runner_for(options.threads, Monitor(show))
    finally:
        show(None)


def print_json(content: Any) -> None:
    import json

    print(json.dumps(as_json(content), indent=2, allow_nan=False))


def print_tables(opening: Sequence[str], tables: Sequence[Table], messages: Sequence[Message]) -> None:
    """Notes on how the file was read go to standard error, so that a survey prints the same however it was saved."""
    asides = [message for message in messages if message.level == "note" and message.code in FILE_NOTES]
    for aside in asides:
        print(message_text(aside), file=sys.stderr)
    messages = [message for message in messages if message not in asides]
    print("\n\n".join(["\n".join(map(wrapped, opening)), *map(table_text, tables), *map(message_text, messages)]))
