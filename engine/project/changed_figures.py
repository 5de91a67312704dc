"""Telling the user where a project that another release saved no longer gives the figures that it gave."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..analysis.analyse import Analysis, measured
from ..analysis.wtp.attributes.values import attribute_values
from ..analysis.wtp.quantities import Valuer
from ..estimation.objective import Objective
from ..formula.kernel.evaluator import Runner
from ..messages import Message, listing
from ..model.answers.amount.distribution import needs_first_step
from ..model.likelihood.likelihood import Likelihood
from ..output.report import warned
from . import first_release
from .outcomes import Outcomes

Quoted = Mapping[str, float | None]

_SAME_FIGURE = 5e-3  # relative; a mean over simulated tastes may move by less
_SAME_FIT = 1e-6  # relative
_CHECK = "Check any figure that you have sent out. See 'Upgrading' under Help."


def quoted_figures(analysis: Analysis) -> Quoted:
    """Return what a project keeps of its values, so that a later release can tell whether it agrees."""
    return {name: value.quote.estimate if value.quote else None for name, value in analysis.result.values.items()}


def _said(figure: float | None) -> str:
    return "not given" if figure is None else f"{figure:,.4g}"


def _moved(before: Quoted, analysis: Analysis) -> Iterator[str]:
    now, labels = quoted_figures(analysis), {one.name: one.label for one in analysis.quantities}
    for name, old in before.items():
        new = now.get(name)
        if old is not None and (new is None or not math.isclose(old, new, rel_tol=_SAME_FIGURE, abs_tol=1e-12)):
            yield f"{listing([labels.get(name, name)])} was {_said(old)} (now {_said(new)})"


def _by_kind(likelihood: Likelihood, analysis: Analysis | None) -> tuple[list[str], list[str]]:
    """Return what release 0.1 gave otherwise: in the values, and elsewhere."""
    valuer = Valuer(measured(analysis.model if analysis else likelihood.model), likelihood)
    quantities = analysis.quantities if analysis else attribute_values(valuer, valuer.cost)[0] if valuer.cost else []
    values = [*first_release.changed_values(valuer, quantities)]
    values += first_release.changed_by_estimates(analysis) if analysis else ()
    others = ["AIC, BIC and tests moved with the size of the weights"] * first_release.has_scaled_weights(likelihood)
    return values, [*others, *first_release.changed_forecasts(valuer)]


def _notice(name: str, clauses: list[str]) -> list[Message]:
    cause = f"'{name}' was saved by another release, in which {'; '.join(clauses[:6])}."
    return [Message(level="warning", code="figure-changed", cause=cause, remedy=_CHECK)] if clauses else []


def _outdated(cause: str, remedy: str) -> Message:
    return Message(level="warning", code="outdated-result", cause=cause, remedy=remedy)


def _fit_still_holds(analysis: Analysis, runner: Runner) -> bool:
    """Whether the saved estimates give the saved log-likelihood, as they do not if the table is now read otherwise."""
    fit, simulation = analysis.fit, analysis.fit.simulation
    if fit.posterior or needs_first_step(analysis.model) or not math.isfinite(fit.log_likelihood):
        return True
    objective = Objective(fit.likelihood, replace(runner, compiled=runner.compiled and simulation is not None))
    if simulation and simulation.anchor is not None:
        values, _ = objective.by_person(fit.theta, simulation)
    else:
        values, _ = objective.run(objective.evaluator([], is_seldom_run=True), fit.theta, simulation)
    weights = fit.likelihood.sample.weights
    return math.isclose(weights[weights > 0] @ values[weights > 0], fit.log_likelihood, rel_tol=_SAME_FIT)


def without_a_result(likelihood: Likelihood) -> list[Message]:
    """Return the notice for a model of release 0.1 whose project kept no results."""
    values, others = _by_kind(likelihood, None)
    return _notice(likelihood.model.name, values + others)


def checked(outcomes: Outcomes, before: Quoted | None, runner: Runner) -> tuple[Outcomes, list[Message]]:
    """Return another release's results, with a warning on each that no longer holds, and what to say on opening.

    `before` has the figures that it quoted; it is None for release 0.1.
    """
    analysis = outcomes.analysis
    first = analysis or next((one for run in outcomes.studies.values() for one in run.findings.models.values()), None)
    if first is None:
        return outcomes, []
    likelihood, messages = first.fit.likelihood, []
    if before is None:
        values, others = _by_kind(likelihood, analysis)
        tests_moved = first_release.has_scaled_weights(likelihood)
        holds = not first_release.merged_people(likelihood) and _fit_still_holds(first, runner)
    else:
        values, others, tests_moved = [*_moved(before, analysis)] if analysis else [], [], False
        holds = _fit_still_holds(first, runner)
    if analysis and not holds:
        cause = (
            f"'{analysis.model.name}' was estimated by another release, which read its table or its model otherwise."
        )
        messages.append(doubt := _outdated(cause, f"Estimate it again. {_CHECK}"))
        fit = replace(analysis.fit, messages=(*analysis.fit.messages, doubt))
        result = replace(analysis.result, messages=(doubt, *analysis.result.messages))
        analysis = replace(analysis, fit=fit, result=result)
    studies = dict(outcomes.studies)
    if studies and (values or tests_moved or not holds):  # a study's tables are kept as they were written
        cause = f"The saved studies of '{likelihood.model.name}' have another release's figures, and some may be wrong."
        messages.append(doubt := _outdated(cause, "Run them again."))
        for kind, run in studies.items():
            found = run.findings
            found = replace(found, exhibits=warned(found.exhibits, [doubt]), messages=[doubt, *found.messages])
            studies[kind] = replace(run, findings=found)
    return Outcomes(analysis, studies), [*_notice(likelihood.model.name, values + others), *messages]
