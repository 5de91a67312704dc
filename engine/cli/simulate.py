"""Write the data again, with answers drawn from the model at its starting values."""

import argparse
from pathlib import Path

from ..analysis.analyse import analyse
from ..data.dataset import Dataset
from ..messages import InputError
from ..model.file.reader import load_model
from ..model.spec.model import Model
from ..project.data_file import DataFile
from .common import USABLE, add_model_arguments, inputs, running


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help="the .csv or .xlsx to write")
    parser.add_argument("--people", type=int, metavar="N", help="this many people; default: the survey's own")
    parser.add_argument("--fitted", action="store_true", help="draw from the estimates, not the starting values")


def _on_design(model: Model, options: argparse.Namespace) -> Dataset | None:
    """Simulate on the design given with --data, or on one searched for. None if the table is a survey, with people."""
    from ..survey.design.datasets import USUAL_PEOPLE, answered, blocks_of, for_answers
    from ..survey.design.search import search_design

    seed = model.estimation.seed if options.seed is None else options.seed
    if options.data:
        table = DataFile.read(options.data, reading=model.data.reading).table(model.data.reading)
        if model.data.is_long or model.data.design or for_answers(model).data.person in table.columns:
            return None
        people = int(blocks_of(table).max()) + 1
    elif model.data.file:
        return None
    else:
        with running(options) as runner:
            table, people = search_design(model, seed, runner.monitor), USUAL_PEOPLE
    return answered(model, table, people if options.people is None else options.people, seed)


def run(options: argparse.Namespace) -> int:
    from ..survey.simulate.resizing import simulated_survey
    from ..survey.simulate.saving import check_ending, save_survey

    check_ending(options.output)
    model = load_model(options.model)
    if model.outputs.design and not options.fitted and (survey := _on_design(model, options)):
        save_survey(model, survey, options.output)
        return USABLE
    model, dataset = inputs(options)
    truth = {}
    if options.fitted:
        with running(options) as runner:
            analysis = analyse(model, dataset, runner)
        if not analysis.result.converged:
            cause = f"The fit must not be used. {analysis.result.messages[0].cause}"
            raise InputError("bad-value", cause, remedy="Mend the model, or simulate from its starting values.")
        truth = analysis.fit.estimates.by_name
    save_survey(model, simulated_survey(model, dataset, truth, options.people, model.estimation.seed), options.output)
    return USABLE
