"""Print the model file that the window would propose for a table."""

import argparse
from pathlib import Path

from ..data.layout import detect
from ..project.data_file import DataFile
from ..report.text import printable
from ..spec.proposal import doubts, propose, require_complete
from .common import USABLE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help="the survey")


def run(options: argparse.Namespace) -> int:
    from ..spec.writer import model_text

    dataset = DataFile.read(options.table).dataset
    layout = detect(dataset)
    require_complete(layout)
    # The whole path, as there is no knowing in which folder the model file will be saved.
    model = propose(dataset, layout, options.table.resolve().as_posix(), options.table.stem)
    for message in doubts(layout):
        print(f"# {printable(message.text)}")
    print(model_text(model), end="")
    return USABLE
