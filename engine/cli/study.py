"""Run a model file's [study], and print its tables."""

import argparse

from ..output.table import Table
from .common import UNUSABLE, USABLE, add_model_arguments, inputs, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)


def run(options: argparse.Namespace) -> int:
    from ..studies import run_study

    model, dataset = inputs(options)
    with running(options) as runner:
        findings = run_study(model, dataset, runner)
    if options.json:
        print_json(findings.to_dict())
    else:
        opening = findings.summary if findings.is_usable else ["DO NOT USE these figures; see the messages at the end."]
        tables = [exhibit for exhibit in findings.exhibits if isinstance(exhibit, Table)]
        print_tables([model.name, *opening], tables, findings.messages)
    return USABLE if findings.is_usable else UNUSABLE
