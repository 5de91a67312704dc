"""Estimate a model, and forecast its [scenarios]."""

import argparse
from pathlib import Path

from ..analysis.analyse import analyse
from ..output.table import Table
from ..project.as_declared import as_declared
from ..project.data_file import DataFile
from ..project.inputs import data_path
from .common import UNUSABLE, USABLE, add_model_arguments, inputs, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--on", type=Path, metavar="FILE", help="forecast on this table, not on the survey")


def run(options: argparse.Namespace) -> int:
    from ..analysis.forecast.run import forecast
    from ..analysis.forecast.tables import forecast_exhibits

    model, dataset = inputs(options)
    path = options.on or (model.outputs.forecast.file and data_path(options.model.parent, model.outputs.forecast.file))
    table = as_declared(model, DataFile.read(path).dataset) if path else None
    with running(options) as runner:
        analysis = analyse(model, dataset, runner)
        forecasts = forecast(model, analysis, table, runner)
    converged = analysis.result.converged
    if options.json:
        print_json({"name": model.name, "converged": converged, **forecasts.to_dict()})
    else:
        verdict = "forecast" if converged else "DO NOT USE these figures; see the messages at the end"
        tables = [exhibit for exhibit in forecast_exhibits(forecasts) if isinstance(exhibit, Table)]
        print_tables([f"{model.name}: {verdict}"], tables, forecasts.all_messages)
    return USABLE if converged else UNUSABLE
