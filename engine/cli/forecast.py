"""Estimate a model, and forecast its [markets] and [scenarios]."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..analysis.analyse import analyse
from ..files import write_bytes
from ..messages import InputError, listing, suggestion
from ..model.spec.model import Model
from ..model.spec.records import updated
from ..output.table import Table
from ..project.as_declared import as_declared
from ..project.data_file import DataFile
from ..project.inputs import data_path
from .common import UNUSABLE, USABLE, add_model_arguments, inputs, print_json, print_tables, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("--on", type=Path, metavar="FILE", help="forecast on this table, not on the survey")
    parser.add_argument("--conditional", action="store_true", help="give each person their own, conditional tastes")
    parser.add_argument("--simulator", type=Path, metavar="OUT.xlsx", help="also write a market as an Excel simulator")
    parser.add_argument("--market", metavar="NAME", help="the market of the simulator (default: the first)")


def _simulated_market(model: Model, options: argparse.Namespace) -> str | None:
    """Return the market to write a simulator of, if one is asked for."""
    markets = model.outputs.markets
    if options.simulator is None:
        if options.market is not None:
            raise InputError(
                "bad-value", "--market picks the market of a simulator.", remedy="Add --simulator OUT.xlsx."
            )
        return None
    if options.simulator.suffix.lower() != ".xlsx":
        raise InputError("bad-value", "A simulator is an Excel workbook.", remedy="End its name in .xlsx.")
    if not markets:
        raise InputError("missing-key", "A simulator needs a market.", remedy="Add [markets.NAME] to the model file.")
    name = next(iter(markets)) if options.market is None else str(options.market)
    if name not in markets:
        remedy = suggestion(name, markets, f"The markets are {listing(markets)}.")
        raise InputError("unknown-name", f"There is no market '{name}'.", remedy=remedy)
    return name


def run(options: argparse.Namespace) -> int:
    from ..analysis.forecast.forecaster import Forecaster
    from ..analysis.forecast.run import forecast
    from ..analysis.forecast.tables import forecast_exhibits

    model, dataset = inputs(options)
    if options.conditional:
        model = updated(model, forecast=replace(model.outputs.forecast, conditional=True))
    market = _simulated_market(model, options)
    path = options.on or (model.outputs.forecast.file and data_path(options.model.parent, model.outputs.forecast.file))
    table = as_declared(model, DataFile.read(path).dataset) if path else None
    with running(options) as runner:
        analysis = analyse(model, dataset, runner)
        forecasts = forecast(model, analysis, table, runner)
        if market is not None:
            from ..analysis.forecast.market.simulator import MarketSimulator
            from ..analysis.forecast.market.workbook import simulator_bytes

            simulator = MarketSimulator(Forecaster(analysis, model.outputs.forecast, table, runner))
            write_bytes(options.simulator, simulator_bytes(simulator, market, model.outputs.markets, runner.monitor))
    converged = analysis.result.converged
    if options.json:
        print_json({"name": model.name, "converged": converged, **forecasts.to_dict()})
    else:
        verdict = "forecast" if converged else "DO NOT USE these figures; see the messages at the end"
        tables = [exhibit for exhibit in forecast_exhibits(forecasts) if isinstance(exhibit, Table)]
        print_tables([f"{model.name}: {verdict}"], tables, forecasts.all_messages)
    return USABLE if converged else UNUSABLE
