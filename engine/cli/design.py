"""Search for the design that a model file's [design] asks for, or judge one that exists."""

import argparse
from dataclasses import asdict
from pathlib import Path

from ..model.file.reader import load_model
from ..project.data_file import DataFile
from ..survey.design.evaluation import evaluate_any
from .common import UNUSABLE, USABLE, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", type=Path, metavar="MODEL", help="the model file")
    kinds = "a .csv or .xlsx of the design, or a .pdf or .html of choice cards; default: print it"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help=kinds)
    parser.add_argument("--judge", type=Path, metavar="FILE", help="judge this design instead of searching")
    parser.add_argument("--seed", type=int, metavar="N", help="the seed of the search")
    parser.add_argument("--threads", type=int, metavar="N", help="changes nothing: the search uses one")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def run(options: argparse.Namespace) -> int:
    from ..survey.design.exports import check_ending, save_design
    from ..survey.design.search import search_design
    from ..survey.design.tables import design_table, evaluation_tables

    model = load_model(options.model)
    if options.output:
        check_ending(options.output)
    with running(options) as runner:
        seed = model.estimation.seed if options.seed is None else options.seed
        table = DataFile.read(options.judge).dataset if options.judge else search_design(model, seed, runner.monitor)
        found = evaluate_any(model, table)
        remarks = save_design(model, table, options.output, runner.monitor) if options.output else []
    messages = [*found.messages, *remarks]
    if options.json:
        cells = {
            name: [column.cell(row) for row in range(len(table))] if column.is_text else column.numbers.tolist()
            for name, column in table.columns.items()
        }
        print_json({"name": model.name, **asdict(found), "design": cells, "messages": messages})
    else:
        listed = [] if options.output or options.judge else [design_table(table, {})]
        print_tables([model.name], [*evaluation_tables(found), *listed], messages)
    return USABLE if found.is_usable else UNUSABLE
