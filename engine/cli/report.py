"""Write the report of a model file or a project, as Word, PowerPoint, Excel, PDF or HTML."""

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.wtp.inference import IntervalOptions
from ..files import read_bytes, require_not_input
from ..messages import InputError, listing, suggestion
from ..output.formats.text import message_text
from ..output.house_style import HouseStyle, as_colour, as_logo, as_template
from ..output.table import serious
from ..progress import Monitor
from ..project.archive import Work, load_project
from ..project.data_file import DataFile
from ..project.opening import open_model, with_updated_table
from ..project.project import SUFFIX
from ..project.report.sections import CLIENT, SECTIONS, TECHNICAL
from .common import UNUSABLE, USABLE, add_overrides, overrides, running
from .estimate import add_interval_arguments, interval_options

_USUAL = IntervalOptions(methods=("delta", "fieller", "simulated"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="the model file or the project")
    endings = "a .docx, .pptx, .xlsx, .pdf or .html"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=endings)
    parser.add_argument("--style", choices=list(SECTIONS), help="default: technical, or client for slides")
    parser.add_argument("--model", metavar="NAME", help="report only this model of a project")
    sections = "; ".join(f"{style}: {', '.join(keys)}" for style, keys in SECTIONS.items())
    parser.add_argument("--sections", metavar="LIST", help=f"{sections}; default: all, or those ticked in the project")
    parser.add_argument("--logo", type=Path, metavar="FILE", help="a PNG or JPEG picture")
    parser.add_argument("--colour", metavar="HEX", help="of the headings and the charts, such as 0b6b8a")
    parser.add_argument("--template", type=Path, metavar="FILE", help="a .docx or .dotx whose look a Word report takes")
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
    given = overrides(options)
    models = tuple(replace(model, estimation=replace(model.estimation, **given)) for model in work.project.models)
    return replace(work, project=replace(work.project, models=models))


def _intervals(options: argparse.Namespace, saved: IntervalOptions) -> IntervalOptions:
    """Each flag that is given takes the place of its own setting only."""
    unless_given = {"intervals": ",".join(saved.methods), "confidence": 100 * saved.confidence}
    given = {key: value for key, value in vars(options).items() if value is not None or key not in unless_given}
    found = interval_options(argparse.Namespace(**(unless_given | given)))
    draws = saved.draws if options.interval_draws is None else found.draws
    return replace(found, draws=draws, trim=options.trim or saved.trim)


def _house_style(options: argparse.Namespace, style: HouseStyle) -> HouseStyle:
    return HouseStyle(
        colour=as_colour(options.colour) if options.colour else style.colour,
        logo=as_logo(read_bytes(options.logo)) if options.logo else style.logo,
        template=as_template(read_bytes(options.template)) if options.template else style.template,
    )


def _position(name: str, names: list[str]) -> int:
    if name not in names:
        remedy = suggestion(name, names, f"Its models are {listing(names)}.")
        raise InputError("bad-option", f"The file has no model '{name}'.", remedy=remedy)
    return names.index(name)


def run(options: argparse.Namespace) -> int:
    from ..output.saving import save_report, writer_for
    from ..project.report.contents import compose
    from ..project.report.gather import gather, model_names, saved_intervals, saved_request

    writer_for(options.output)  # a wrong ending is refused before the wait, not after it
    with running(options) as runner:
        work = _work(options, runner.monitor)
        project = replace(work.project, house_style=_house_style(options, work.project.house_style))
        require_not_input(options.output)
        given: dict[str, Any] = {"intervals": _intervals(options, saved_intervals(project, _USUAL))}
        if options.model is not None:
            given["models"] = (_position(options.model, model_names(project)),)
        if options.title:
            given["title"] = options.title
        if options.sections is not None:
            given["sections"] = tuple(filter(None, map(str.strip, options.sections.split(","))))
        if options.intervals is not None:
            given["slow_refits"] = True
        name = project.models[0].name if len(project.models) == 1 else options.file.stem
        style = options.style or (CLIENT if options.output.suffix.lower() == ".pptx" else TECHNICAL)
        request = saved_request(project, name, _USUAL, style, **given)
        report = compose(project, [reported for _, reported in gather(work, request, runner)], request, runner)
        remarks = save_report(report, options.output, runner.monitor)
    for message in dict.fromkeys((*work.messages, *serious(report.messages), *report.to_do, *remarks)):
        print(message_text(message), file=sys.stderr)
    return USABLE if report.is_usable else UNUSABLE
