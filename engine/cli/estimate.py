"""Estimate a model, and print its tables."""

import argparse
from pathlib import Path

from ..analysis.analyse import Analysis, analyse
from ..analysis.wtp.inference import IntervalOptions
from ..analysis.wtp.intervals import METHODS
from ..analysis.wtp.simulated import DEFAULT_DRAWS, RULES
from ..files import require_not_input
from ..formula.kernel.evaluator import Runner
from ..messages import InputError
from .common import UNUSABLE, USABLE, add_model_arguments, inputs, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_interval_arguments(parser, "delta")
    parser.add_argument("--tastes", type=Path, metavar="OUT", help="write each person's tastes, as .csv or .xlsx")


def add_interval_arguments(parser: argparse.ArgumentParser, methods: str) -> None:
    parser.add_argument("--intervals", default=methods, metavar="LIST", help=f"any of {','.join(METHODS)}")
    parser.add_argument("--confidence", type=float, default=95, metavar="PERCENT", help="default: 95")
    parser.add_argument("--interval-draws", type=int, metavar="N", help=f"for 'simulated'; default: {DEFAULT_DRAWS}")
    parser.add_argument("--trim", type=int, choices=RULES, help="the trimming rule for 'simulated'; default: 1, none")


def interval_options(options: argparse.Namespace) -> IntervalOptions:
    methods = tuple(filter(None, map(str.strip, options.intervals.split(","))))
    if "simulated" not in methods and (options.trim is not None or options.interval_draws is not None):
        methods += ("simulated",)  # the only one on which they act
    return IntervalOptions(
        methods=methods,
        confidence=options.confidence / 100,
        draws=DEFAULT_DRAWS if options.interval_draws is None else options.interval_draws,
        trim=options.trim or 1,
    )


def _write_tastes(path: Path, analysis: Analysis, runner: Runner) -> None:
    from ..analysis.people.tastes import save_tastes
    from ..estimation.tastes import conditional_tastes

    save_tastes(path, conditional_tastes(analysis.fit, runner), analysis, runner.monitor)


def run(options: argparse.Namespace) -> int:
    intervals = interval_options(options)
    model, dataset = inputs(options)
    if options.tastes and not (model.random or model.classes):
        cause = "--tastes needs a model in which tastes differ."
        raise InputError("bad-option", cause, remedy="Add a random term or latent classes.")
    if options.tastes:
        require_not_input(options.tastes)  # before the wait, not after it
    with running(options) as runner:
        analysis = analyse(model, dataset, runner, intervals)
        if options.tastes:
            _write_tastes(options.tastes, analysis, runner)
    result = analysis.result
    if options.json:
        print_json(result.to_dict())
    else:
        from ..analysis.tables import result_tables  # with the plots' records, which JSON does not need

        verdict = "converged" if result.converged else "DO NOT USE these figures; see the messages at the end"
        print_tables([f"{result.name}: {verdict}"], result_tables(analysis, errors="robust"), result.messages)
    return USABLE if result.converged else UNUSABLE
