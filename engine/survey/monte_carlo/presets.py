"""A Monte Carlo test for each study: one of its models is the truth, and the method in doubt is fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...analysis.analyse import Analysis
from ...formula.syntax import quote_name
from ...messages import InputError
from ...model.spec.model import Model, Scenario
from ...model.spec.names import fresh
from ...model.spec.records import updated
from ...model.spec.tree import alternatives_under
from .run import MonteCarloPlan

Models = Mapping[str, Analysis]


class Preset(NamedTuple):
    """`study` is the kind whose models `make` needs; without one, it needs the model's own fit, under its name."""

    title: str
    study: str | None
    make: Callable[[Models], MonteCarloPlan]


def _usable(models: Models, name: str) -> Analysis:
    if name not in models or not models[name].result.converged:
        cause = f"This test takes the model '{name}' as the truth, and there is no usable fit of it."
        raise InputError("bad-value", cause, remedy="See the messages of that fit.")
    return models[name]


def _plan(truth: Analysis, fitted: Mapping[str, Model], *, coefficients: bool = False) -> MonteCarloPlan:
    return MonteCarloPlan(
        truth=truth.model, values=truth.fit.estimates.by_name, models=fitted, coefficients=coefficients
    )


def _valuation(true: str, models: Models) -> MonteCarloPlan:
    level = next((level for level in ("log", "linear") if f"ru-{level}" in models), "linear")
    fitted = {f"{approach}-{level}": models[f"{approach}-{level}"].model for approach in ("ru", "rv")}
    return _plan(_usable(models, f"{true}-{level}"), fitted)


def _symmetric(models: Models) -> MonteCarloPlan:
    truth = _usable(models, "asymmetric")
    fitted = {name: updated(models[name].model, values={}) for name in ("symmetric", "asymmetric")}
    return replace(_plan(truth, fitted), truth=fitted["asymmetric"])


def _elimination(models: Models) -> MonteCarloPlan:
    """The logit's fault is in its forecasts, so one of the nest's members is taken away."""
    name = next((n for n in models if n.endswith("form 2") and models[n].result.converged), "form 2")
    truth = _usable(models, name)
    gone = list(alternatives_under(truth.model, next(iter(truth.model.nests))))[-1]
    plan = _plan(truth, {"logit": models["logit"].model, name: truth.model}, coefficients=True)
    return replace(plan, scenarios={f"without {gone}": Scenario(remove=(gone,))})


def _naive(models: Models) -> MonteCarloPlan:
    """The simulated answers are exact, and go in a column of their own, in the rows that had an answer."""
    truth = _usable(models, "joint")
    column = quote_name(fresh("simulated answer", truth.fit.likelihood.sample.frame.dataset.columns))

    def plain(model: Model) -> Model:
        assert model.response is not None
        exact = updated(model.response, observed=column, between=(), censored_below=None, censored_above=None)
        return model.with_response(exact)

    fitted = {name: plain(models[name].model) for name in ("naive", "selection", "joint") if name in models}
    return replace(_plan(truth, fitted), truth=fitted["joint"], intervals=("delta",))


def _trimming(models: Models) -> MonteCarloPlan:
    name = next(iter(models))
    return _plan(_usable(models, name), {name: models[name].model})


PRESETS = {
    "trimming": Preset("Trimmed intervals", None, _trimming),
    "symmetric": Preset("A symmetric model, when losses loom larger", "gains-and-losses", _symmetric),
    "utility": Preset("Random utility, when valuation is true", "valuation", lambda models: _valuation("rv", models)),
    "valuation": Preset("Random valuation, when utility is true", "valuation", lambda models: _valuation("ru", models)),
    "logit": Preset("A logit, when people eliminate", "trees", _elimination),
    "naive": Preset("The naive transfer-price regression", "transfer-price", _naive),
}


def own_plan(truth: Model, fit: Analysis | None, models: Sequence[Model]) -> MonteCarloPlan:
    """Plan a Monte Carlo test of the user's own models.

    Without a fit, the truth is the starting values. Every model is fitted to the truth's table.
    """
    named: dict[str, Model] = {}
    for model in models:
        named[fresh(model.name, named)] = model
    values = _usable({truth.name: fit}, truth.name).fit.estimates.by_name if fit else {}
    return MonteCarloPlan(truth=truth, values=values, models=named, scenarios=truth.outputs.scenarios)
