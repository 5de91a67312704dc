"""Write the report of a model file or a project, as Word, Excel, PDF or HTML."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.wtp.inference import IntervalOptions
from ..files import require_not_input
from ..messages import InputError
from ..output.formats.text import message_text
from ..output.table import serious
from ..progress import Monitor
from ..project.archive import Work, load_project
from ..project.data_file import DataFile
from ..project.opening import open_model, with_updated_table
from ..project.project import SUFFIX
from .common import UNUSABLE, USABLE, add_overrides, running
from .estimate import add_interval_arguments, interval_options

_USUAL = IntervalOptions(methods=("delta", "fieller", "simulated"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the model file or the project")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="a .docx, .xlsx, .pdf or .html")
    sections = "summary, data, model, estimates, values, comparison, studies, forecasts, warnings, methods, reproduce"
    parser.add_argument(
        "--sections", metavar="LIST", help=f"any of {sections}; default: all, or those ticked in the project"
    )
    parser.add_argument("--title", help="default: the one saved in the project, or else its name or the model's")
    add_overrides(parser)
    add_interval_arguments(parser, "")
    parser.set_defaults(intervals=None, confidence=None)  # so that a project's own settings can stand


def _work(options: argparse.Namespace, monitor: Monitor) -> Work:
    if options.file.suffix.lower() != SUFFIX:
        work = Work(open_model(options.file, monitor, options.data))
    else:
        work = load_project(options.file, monitor)
        if options.data:
            if len(keys := {model.data.file or "" for model in work.project.models}) != 1:
                cause = "--data needs a project whose models all have the same table."
                raise InputError("bad-option", cause, remedy="Load the new table in the window.")
            table = DataFile.read(options.data, monitor, work.project.models[0].data.reading)
            work = replace(work, project=with_updated_table(work.project, keys.pop(), options.data.name, table)[0])
    given = {key: value for key in ("draws", "sampling", "seed") if (value := getattr(options, key)) is not None}
    models = tuple(replace(model, estimation=replace(model.estimation, **given)) for model in work.project.models)
    return replace(work, project=replace(work.project, models=models))


def _intervals(options: argparse.Namespace, saved: IntervalOptions) -> IntervalOptions:
    """Each flag that is given takes the place of its own setting only."""
    unless_given = {"intervals": ",".join(saved.methods), "confidence": 100 * saved.confidence}
    given = {key: value for key, value in vars(options).items() if value is not None or key not in unless_given}
    found = interval_options(argparse.Namespace(**(unless_given | given)))
    draws = saved.draws if options.interval_draws is None else found.draws
    return replace(found, draws=draws, trim=options.trim or saved.trim)


def run(options: argparse.Namespace) -> int:
    from ..output.saving import save_report, writer_for
    from ..project.report.contents import compose
    from ..project.report.gather import gather, saved_intervals, saved_request

    writer_for(options.output)  # a wrong ending is refused before the wait, not after it
    with running(options) as runner:
        work = _work(options, runner.monitor)
        require_not_input(options.output)
        project = work.project
        given: dict[str, Any] = {"intervals": _intervals(options, saved_intervals(project, _USUAL))}
        if options.title:
            given["title"] = options.title
        if options.sections is not None:
            given["sections"] = tuple(filter(None, map(str.strip, options.sections.split(","))))
        if options.intervals is not None:
            given["slow_refits"] = True
        name = project.models[0].name if len(project.models) == 1 else options.file.stem
        request = saved_request(project, name, _USUAL, **given)
        report = compose(project, [reported for _, reported in gather(work, request, runner)], request, runner)
        remarks = save_report(report, options.output, runner.monitor)
    for message in serious([*report.messages, *remarks]):
        print(message_text(message), file=sys.stderr)
    return USABLE if report.is_usable else UNUSABLE
