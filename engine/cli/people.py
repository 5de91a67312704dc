"""Estimate a model, and mark the people who seem to answer at random."""

import argparse
from pathlib import Path

from ..analysis.analyse import analyse
from ..files import require_not_input, write_bytes
from .common import UNUSABLE, USABLE, add_model_arguments, inputs, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="OUT.csv", help="write each person's fit")


def run(options: argparse.Namespace) -> int:
    from ..analysis.people.fit import people_fit
    from ..analysis.people.tables import fit_summary, people_table, with_and_without_table
    from ..output.formats.spreadsheet import csv_bytes

    model, dataset = inputs(options)
    if options.output:
        require_not_input(options.output)  # before the wait, not after it
    with running(options) as runner:
        analysis = analyse(model, dataset, runner)
        found = people_fit(analysis, runner) if analysis.result.converged else None
    if found is None:
        if options.json:
            print_json({"with": analysis.result.to_dict(), "messages": analysis.result.messages})
        else:
            print_tables([f"{model.name} has no estimates; see the messages."], [], analysis.result.messages)
        return UNUSABLE
    if options.output:
        write_bytes(options.output, csv_bytes(people_table(found)))
    if options.json:
        print_json(found.to_dict())
    else:
        tables = (with_and_without_table(found), people_table(found, only_marked=True))
        print_tables([model.name, fit_summary(found)], [table for table in tables if table.rows], found.messages)
    return USABLE
