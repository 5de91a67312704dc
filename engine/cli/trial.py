"""Test a method: simulate the survey many times from a known truth, and fit it each time."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.analyse import analyse
from ..analysis.wtp.intervals import METHODS
from ..data.dataset import Dataset
from ..formula.kernel.evaluator import Runner
from ..messages import InputError, suggestion
from ..model.file.reader import load_model
from ..model.spec.model import Model
from ..output.table import Table
from .common import USABLE, add_model_arguments, inputs, print_json, print_tables, running

if TYPE_CHECKING:
    from ..survey.monte_carlo.run import MonteCarloPlan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--fit", type=Path, nargs="+", default=[], metavar="MODEL", help="further models to fit")
    parser.add_argument("--starts", action="store_true", help="the truth is the starting values, not the estimates")
    parser.add_argument("--ready", metavar="NAME", help="trimming, symmetric, utility, valuation, logit or naive")
    parser.add_argument("--replications", type=int, default=200, metavar="N", help="default: 200")
    parser.add_argument("--people", type=int, nargs="+", default=[], metavar="N", help="sample sizes to try")
    parser.add_argument("--intervals", metavar="LIST", help=f"any of {','.join(METHODS)}")


def _plan(options: argparse.Namespace, model: Model, dataset: Dataset, runner: Runner) -> "MonteCarloPlan":
    from ..studies import run_study
    from ..survey.monte_carlo.presets import PRESETS, own_plan

    if options.ready is None:
        others = [load_model(path) for path in options.fit]
        return own_plan(model, None if options.starts else analyse(model, dataset, runner), [model, *others])
    if (preset := PRESETS.get(options.ready)) is None:
        remedy = suggestion(options.ready, PRESETS, f"They are {', '.join(PRESETS)}.")
        raise InputError("bad-option", f"There is no ready-made test '{options.ready}'.", remedy=remedy)
    if preset.study is None:
        return preset.make({model.name: analyse(model, dataset, runner)})
    if model.outputs.study is None or model.outputs.study.kind != preset.study:
        cause = f"The test '{options.ready}' needs the {preset.study} study."
        raise InputError("missing-key", cause, remedy="Add that [study] to the model file.")
    return preset.make(run_study(model, dataset, runner).models)


def run(options: argparse.Namespace) -> int:
    from ..survey.monte_carlo.run import run_monte_carlo

    model, dataset = inputs(options)
    with running(options) as runner:
        plan = _plan(options, model, dataset, runner)
        intervals = tuple(map(str.strip, options.intervals.split(","))) if options.intervals else plan.intervals
        settings = {"replications": options.replications, "sizes": tuple(options.people), "intervals": intervals}
        findings = run_monte_carlo(replace(plan, seed=model.estimation.seed, **settings), dataset, runner)
    if options.json:
        print_json({"summary": findings.summary, **findings.figures, "messages": findings.messages})
    else:
        print_tables(findings.summary, [one for one in findings.exhibits if isinstance(one, Table)], findings.messages)
    return USABLE
