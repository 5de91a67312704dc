"""Checks that the examples converge, and that each kind of model finds the values that it was simulated from."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from ...engine.analysis.analyse import analyse
from ...engine.analysis.result import Result
from ...engine.analysis.wtp.inference import IntervalOptions
from ...engine.analysis.wtp.intervals import METHODS
from ...engine.formula.kernel.evaluator import Runner
from ...engine.project.examples import Example, examples
from .checks import Checks, require, require_near
from .surveys import VALUE_OF_TIME, model_files, model_of, survey_of


def _estimate(example: Example) -> None:
    runner, project = Runner(), example.open()
    require(runner.compiled, "The compiled kernel cannot run here, so estimates fall back to the slow interpreter.")
    for model in project.models:
        result = analyse(model, project.table(model, runner.monitor), runner).result
        require(result.converged, f"'{model.name}' did not converge.")


def _agree_with_interpreter() -> None:
    project, fits = examples()["travel_mode"].open(), []
    for runner in (Runner(compiled=True), Runner(compiled=False)):
        model = project.models[0]
        fits.append(analyse(model, project.table(model, runner.monitor), runner).result.log_likelihood)
    require(abs(fits[0] - fits[1]) < 1e-6, f"The log-likelihoods differ: {fits[0]} and {fits[1]}.")


def example_checks(_: Path) -> Checks:
    for example in examples().values():
        yield f"Estimate '{example.title}' on the compiled kernel", partial(_estimate, example)
    if Runner().compiled:
        yield "The kernel agrees with the interpreter", _agree_with_interpreter


def _recovered(name: str) -> Result:
    model = model_of(name)
    away = {key: replace(true, start=0.7 * true.start) for key, true in model.parameters.items()}
    result = analyse(replace(model, parameters=away), survey_of(name)).result
    require(result.converged, " ".join(message.text for message in result.messages))
    for key, true in model.parameters.items():
        found, error = result.parameters[key].estimate, result.parameters[key].robust_se or 0
        require(error < abs(true.start), f"The error of {key} is {error}.")  # or any estimate would be near enough
        require_near(key, found, true.start, 4 * error)
    return result


def _score_items() -> None:
    scores = _recovered("a list of items").scores
    require(list(scores) == ["quiet", "clean", "quick", "cheap"], f"The items are ranked {list(scores)}.")
    require_near("The sum of the scores", sum(score.estimate for score in scores.values()), 100, 1e-6)


def _find_intervals() -> None:
    options = IntervalOptions(methods=tuple(METHODS), draws=2000)
    value = analyse(model_of("logit"), survey_of("logit"), Runner(), options).result.values["time"]
    for method in METHODS:
        low, high = value.intervals[method] or (None, None)
        require_near(f"The lower {method} limit", low, VALUE_OF_TIME - 0.25, 0.25)
        require_near(f"The upper {method} limit", high, VALUE_OF_TIME + 0.25, 0.25)


def model_checks(_: Path) -> Checks:
    for name in model_files():
        yield f"Recover the truth from simulated answers: {name}", partial(_recovered, name)
    yield "Score a list of items", _score_items
    yield "Find each kind of interval", _find_intervals
